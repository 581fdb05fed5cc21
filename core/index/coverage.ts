import type { Slot, SlotRange } from "../chain/units.ts";

/**
 * The slots that are completely indexed, as ascending ranges. Adjacent ranges are merged, unless the ledger entries
 * that lead from one to the next are missing.
 */
export interface Coverage {
  blocks: SlotRange[];
  /** Where states were replayed, so that daily totals are known too. Always within `blocks`. */
  rewards: SlotRange[];
  /** Where single entries, votes and balances can be read: `rewards`, less what retention has dropped. */
  entries: SlotRange[];
}

export function rangeAt(ranges: readonly SlotRange[], slot: Slot): SlotRange | undefined {
  return ranges.find(({ firstSlot, lastSlot }) => firstSlot <= slot && slot <= lastSlot);
}

/** Whether one range holds the slot, or all from it to `lastSlot`. */
export function covers(ranges: readonly SlotRange[], slot: Slot, lastSlot = slot): boolean {
  const range = rangeAt(ranges, slot);
  return range !== undefined && range.lastSlot >= lastSlot;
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
