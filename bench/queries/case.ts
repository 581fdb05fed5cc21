import type { Request } from "./procedures.ts";
import { random } from "./year.ts";

export interface Case {
  name: string;
  /** For the 95th percentile. Null where the figure is for information. */
  targetMs: number | null;
  samples: number;
  /** Makes the arguments of one sample, outside its timing. */
  prepare(draw: number): Request;
}

export const LONGEST_PAGE = 100;

export const pageAt = (keys: number, draw: number) => ({
  cursor: String(random.below(keys, "depth", draw)),
  limit: LONGEST_PAGE,
});

export function list(name: string, prepare: Case["prepare"]): Case {
  return { name, targetMs: 100, samples: 60, prepare };
}
