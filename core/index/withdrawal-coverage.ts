import type { SlotRange } from "../chain/units.ts";
import { coveredParts } from "./coverage.ts";
import type { IndexView } from "./view.ts";

/** Before Gloas a block lists its withdrawals. From Gloas on they are known only where states were replayed. */
export function withdrawalCoverage({ spec, coverage }: Pick<IndexView, "spec" | "coverage">): SlotRange[] {
  const forkSlot = spec.firstSlotOf(spec.forkEpoch("gloas"));
  const before = coveredParts(coverage.blocks, { firstSlot: 0, lastSlot: forkSlot - 1 });
  const since = coveredParts(coverage.rewards, { firstSlot: forkSlot, lastSlot: Number.POSITIVE_INFINITY });
  const [last, first] = [before.at(-1), since[0]];
  if (!last || last.lastSlot + 1 !== first?.firstSlot) return [...before, ...since];
  return [...before.slice(0, -1), { ...first, firstSlot: last.firstSlot }, ...since.slice(1)];
}
