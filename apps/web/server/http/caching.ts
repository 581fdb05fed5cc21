import type { SlotRange } from "../../../../core/chain/units.ts";
import { covers } from "../../../../core/index/coverage.ts";
import type { IndexView } from "../../../../core/index/view.ts";

/** Not for ever, as an operator may turn retention on, upgrade, or serve another network at the same address. */
export const FINAL_SECONDS = 3600;

export const CACHE_CONTROL = {
  final: `public, max-age=${FINAL_SECONDS}, immutable`,
  changing: "no-cache",
  never: "no-store",
};

/** Whether what the index says of these slots will stand for as long as a cache may keep it. */
export function isFinal(view: IndexView, { firstSlot, lastSlot }: SlotRange, nowSeconds = Date.now() / 1000): boolean {
  const { spec, chain, head, coverage } = view;
  if (chain.demo) return false;
  // An epoch's transition is told with its last slot, and only the next epoch's checkpoint finalizes it.
  if (lastSlot >= spec.firstSlotOf(head.finalizedEpoch)) return false;
  if (head.validatedSlot !== null && lastSlot > head.validatedSlot) return false;
  // Earlier history adds to the first epoch of a range: its opening balances, and the votes included before it.
  const from = Math.max(0, spec.firstSlotOf(spec.epochOf(firstSlot) - 1) - 1);
  if (!covers(coverage.entries, from, lastSlot)) return false;
  if (chain.retainDays === null) return true;
  const latestSlot = Math.max(head.slot, spec.slotAt(nowSeconds + FINAL_SECONDS));
  return spec.dayOf(from) >= spec.dayOf(latestSlot) - chain.retainDays;
}
