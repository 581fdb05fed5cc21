import type { Epoch, Slot, SlotRange } from "../../../../core/chain/units.ts";
import { covers } from "../../../../core/index/coverage.ts";
import type { IndexView } from "../../../../core/index/view.ts";
import type { PointId } from "../../shared/ids.ts";
import { FINAL_SECONDS } from "../http/caching.ts";
import { currentRequest } from "../http/request-context.ts";

/** Whether nothing that the index holds about these slots can change for as long as a cache may keep it. */
export function isFinal(view: IndexView, { firstSlot, lastSlot }: SlotRange, nowSeconds = Date.now() / 1000): boolean {
  const { spec, chain, head, coverage } = view;
  if (chain.demo) return false;
  // Epoch processing is reported with the epoch's last slot, and only the next epoch's checkpoint finalizes it.
  if (lastSlot >= spec.firstSlotOf(head.finalizedEpoch)) return false;
  // An optimistic block's payload may yet prove invalid.
  if (head.validatedSlot !== null && lastSlot > head.validatedSlot) return false;
  // Backfill adds to the first indexed epoch: its opening balances, and the attestations included before it.
  const from = Math.max(0, spec.firstSlotOf(spec.epochOf(firstSlot) - 1) - 1);
  if (!covers(coverage.entries, from, lastSlot)) return false;
  if (chain.retainDays === null) return true;
  const latestSlot = Math.max(head.slot, spec.slotAt(nowSeconds + FINAL_SECONDS));
  return spec.dayOf(from) >= spec.dayOf(latestSlot) - chain.retainDays;
}

/**
 * Lets caches keep the response, if these slots are final. Call it only if the response depends on no other slots, and
 * the URL always means the same ones: not for `head`, nor for a range with an open end.
 */
export function markFinal(view: IndexView, slots: SlotRange): void {
  if (isFinal(view, slots)) currentRequest()?.finalReads.push({ view, slots });
}

export function markSlotFinal(view: IndexView, slot: Slot): void {
  markFinal(view, { firstSlot: slot, lastSlot: slot });
}

/** For a `block_id` or `state_id`. A slot or a root always means the same thing, while `finalized` moves on. */
export function markPointFinal(view: IndexView, id: PointId, slot: Slot): void {
  if (!("name" in id)) markSlotFinal(view, slot);
}

/** Includes the following epoch, at whose end the last one's attestations are rewarded. */
export function markEpochsFinal(view: IndexView, from: Epoch, to = from): void {
  markFinal(view, { firstSlot: view.spec.firstSlotOf(from), lastSlot: view.spec.lastSlotOf(to + 1) });
}

/** Keeps the response out of caches, whatever else is marked final. */
export function markUncacheable(): void {
  const request = currentRequest();
  if (request) request.uncacheable = true;
}
