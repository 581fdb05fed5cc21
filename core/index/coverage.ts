import type { Slot, SlotRange } from "../chain/units.ts";

/** The slots that are completely indexed, as ascending ranges that do not touch. */
export interface Coverage {
  blocks: SlotRange[];
  /** Where balances, ledger entries and duties are known too. Always within `blocks`. */
  rewards: SlotRange[];
}

export function covers(ranges: readonly SlotRange[], slot: Slot): boolean {
  return ranges.some(({ firstSlot, lastSlot }) => firstSlot <= slot && slot <= lastSlot);
}

/** The parts of `wanted` that lie in `ranges`. */
export function coveredParts(ranges: readonly SlotRange[], wanted: SlotRange): SlotRange[] {
  return ranges
    .map((range) => ({
      firstSlot: Math.max(range.firstSlot, wanted.firstSlot),
      lastSlot: Math.min(range.lastSlot, wanted.lastSlot),
    }))
    .filter(({ firstSlot, lastSlot }) => firstSlot <= lastSlot);
}
