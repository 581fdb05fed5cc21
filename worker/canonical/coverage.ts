import type { Slot, SlotRange } from "../../core/chain/units.ts";
import type { Row } from "../../core/db/client.ts";
import type { IndexReader } from "../../core/index/view.ts";

/** Adds a range, and joins it with those that it meets. */
export async function addCoverage(
  { db, spec }: IndexReader,
  kind: Row.Coverage["kind"],
  added: SlotRange,
): Promise<void> {
  const stored = await db.coverage.findMany({ where: { kind } });
  const anchors =
    kind === "rewards"
      ? await db.epoch.findMany({ where: { canonical: true, anchor: true }, select: { epoch: true } })
      : [];
  // Ranges are not merged across an epoch that still opens at an anchor state, as the entries before it are missing.
  const startsAfresh = ({ firstSlot }: SlotRange) => anchors.some(({ epoch }) => epoch === spec.epochOf(firstSlot));

  const joined: SlotRange[] = [];
  for (const range of [...stored, added].sort((a, b) => a.firstSlot - b.firstSlot)) {
    const last = joined.at(-1);
    if (last && range.firstSlot <= last.lastSlot + (startsAfresh(range) ? 0 : 1)) {
      last.lastSlot = Math.max(last.lastSlot, range.lastSlot);
    } else {
      joined.push({ firstSlot: range.firstSlot, lastSlot: range.lastSlot });
    }
  }
  await db.coverage.deleteMany({ where: { kind } });
  await db.coverage.createMany({ data: joined.map((range) => ({ kind, ...range })) });
}

/** Cuts a range short, so that it ends before `slot`. */
export async function trimCoverage({ db }: IndexReader, range: SlotRange, slot: Slot): Promise<void> {
  await db.coverage.deleteMany({ where: { firstSlot: { gte: slot, lte: range.lastSlot } } });
  await db.coverage.updateMany({
    where: { firstSlot: { lt: slot }, lastSlot: { gte: slot } },
    data: { lastSlot: slot - 1 },
  });
}
