import { hash } from "node:crypto";
import { z } from "zod";
import { UserError } from "../../errors.ts";

export const MAX_VALIDATORS = 100_000;
export const MAX_GROUPS = 200;
export const MAX_LABEL_LENGTH = 64;
/** The group of validators that have no label. */
export const DEFAULT_LABEL = "default";

/** A list as it was given, before the chain is asked what its keys and addresses stand for. */
export const listSchema = z.array(
  z.object({
    label: z.string(),
    /** Of indices, with both ends. */
    ranges: z.array(z.tuple([z.int(), z.int()])),
    pubkeys: z.array(z.string()),
    addresses: z.array(z.string()),
  }),
);
export type ValidatorList = z.infer<typeof listSchema>;

/** A list that cannot be taken. Each problem names its line. */
export class ListError extends UserError {
  readonly problems: readonly string[];

  constructor(...problems: string[]) {
    super(problems.join("; "));
    this.problems = problems;
  }
}

export class TooManyValidatorsError extends ListError {
  constructor() {
    super(`the list has more than ${MAX_VALIDATORS.toLocaleString("en-US")} validators; split it`);
  }
}

export function digestOf(list: ValidatorList): string {
  return hash("sha256", JSON.stringify(list)).slice(0, 32);
}

/** Joins consecutive indices. */
export function toRanges(indices: Iterable<number>): [number, number][] {
  const ranges: [number, number][] = [];
  for (const index of Int32Array.from(indices).sort()) {
    const last = ranges.at(-1);
    if (last && index <= last[1] + 1) last[1] = index;
    else ranges.push([index, index]);
  }
  return ranges;
}

export function formatRange([first, last]: readonly [number, number]): string {
  return first === last ? `${first}` : `${first}-${last}`;
}

/** The first few, and how many more there are. */
export function someOf(items: readonly string[], most: number): string {
  const rest = items.length - most;
  return items.slice(0, most).join(", ") + (rest > 0 ? ` and ${rest.toLocaleString("en-US")} more` : "");
}
