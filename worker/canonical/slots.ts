import type { Bytes } from "../../core/bytes.ts";
import type { Epoch, Slot, SlotRange } from "../../core/chain/units.ts";
import type { IndexReader } from "../../core/index/view.ts";

/** A row for each of these slots, from the canonical blocks and from the proposers that the canonical epochs scheduled. */
export async function writeSlots({ db, spec }: IndexReader, { firstSlot, lastSlot }: SlotRange): Promise<void> {
  await db.$executeRaw`
    INSERT INTO slots (slot, proposer, block_root)
    SELECT s, CASE WHEN s > 0 THEN coalesce(b.proposer, e.proposers[s % ${spec.slotsPerEpoch} + 1]) END, b.root
    FROM generate_series(${firstSlot}::int, ${lastSlot}::int) s
    LEFT JOIN canonical_blocks b ON b.slot = s AND b.slot BETWEEN ${firstSlot} AND ${lastSlot}
    LEFT JOIN canonical_epochs e ON e.epoch = s / ${spec.slotsPerEpoch}
      AND e.epoch BETWEEN ${spec.epochOf(firstSlot)} AND ${spec.epochOf(lastSlot)}
    ON CONFLICT (slot) DO UPDATE SET proposer = excluded.proposer, block_root = excluded.block_root`;
}

export interface Unwound {
  blocks: { root: Bytes; slot: Slot }[];
  epochIds: number[];
}

/** Takes these slots off the canonical chain, with the epochs after `keptEpoch` that their blocks led to. */
export async function unwindSlots(
  { db, spec }: IndexReader,
  { firstSlot, lastSlot }: SlotRange,
  keptEpoch: Epoch,
): Promise<Unwound> {
  const slot = { gte: firstSlot, lte: lastSlot };
  const blocks = await db.block.updateManyAndReturn({
    where: { status: "canonical", slot },
    data: { status: "orphaned" },
    select: { root: true, slot: true },
  });
  const epochs = await db.epoch.updateManyAndReturn({
    where: { canonical: true, anchor: false, epoch: { gt: keptEpoch, lte: spec.epochOf(lastSlot + 1) } },
    data: { canonical: false },
    select: { id: true },
  });
  await db.slot.deleteMany({ where: { slot } });
  return { blocks, epochIds: epochs.map(({ id }) => id) };
}
