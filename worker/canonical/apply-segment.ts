import { fromHex } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import { required, UserError } from "../../core/errors.ts";
import { epochWhere, findEpoch } from "../../core/index/canonical.ts";
import { covers, rangeAt } from "../../core/index/coverage.ts";
import { fitSegment, type Segment } from "../../core/index/segment-conflict.ts";
import type { IndexView } from "../../core/index/view.ts";
import type { EpochKey } from "../../core/queue/jobs.ts";
import type { WorkerContext } from "../context.ts";
import { changeCanonical } from "./change-canonical.ts";
import { addCoverage, trimCoverage } from "./coverage.ts";
import { reconcile } from "./reconcile.ts";
import { unwindSlots, writeSlots } from "./slots.ts";
import { refreshStatisticsAround } from "./statistics.ts";

/**
 * Makes a segment of historical blocks canonical. The `validators` table is left alone, as it holds the newer state at
 * the head.
 */
export function applySegment({ db: database, log }: WorkerContext, segment: Segment): Promise<void> {
  return changeCanonical(database, async (db, loaded) => {
    const view = required(loaded, "the index's head");
    const { firstSlot, blocks, replay } = segment;
    const fit = await fitSegment(view, segment);
    if (!fit.fits) throw new UserError(`the history from slot ${firstSlot} cannot be indexed: ${fit.reason}`);
    if (fit.abandonedFrom !== null) await dropAbandonedTail(view, fit.abandonedFrom);

    // Empty slots after the head are the node's to write, when the next block comes.
    const slots = { firstSlot, lastSlot: Math.min(segment.lastSlot, view.head.slot) };
    const roots = blocks.map(({ root }) => fromHex(root));
    // The job may have outlived a restore of the database that lost its blocks. Their slots must not be recorded as
    // missed.
    const slotBefore = Math.min(firstSlot - 1, view.head.slot);
    const skipsRewards = replay && slotBefore > replay.since && !covers(view.coverage.rewards, slotBefore);
    if (skipsRewards || (await db.block.count({ where: { root: { in: roots } } })) < roots.length) {
      throw new UserError(
        `the history from slot ${firstSlot} cannot be indexed yet: some of what leads up to it is not written`,
      );
    }
    await db.block.updateMany({
      where: { root: { in: roots }, status: { not: "canonical" } },
      data: { status: "canonical" },
    });
    await db.block.updateMany({
      where: { status: "pending", slot: { gte: firstSlot, lte: slots.lastSlot } },
      data: { status: "orphaned" },
    });
    const epochIds = await openEpochs(view, replay?.epochs ?? [], segment.lastSlot);
    await writeSlots(view, slots);
    if (firstSlot <= slots.lastSlot) await addCoverage(view, "blocks", slots);
    if (replay) await addCoverage(view, "rewards", { firstSlot: replay.since, lastSlot: segment.lastSlot });
    await reconcile(view, epochIds, log);
    await refreshStatisticsAround(view, { firstSlot, lastSlot: segment.lastSlot + 1 });
  });
}

async function dropAbandonedTail(view: IndexView, firstSlot: Slot): Promise<void> {
  const range = required(rangeAt(view.coverage.blocks, firstSlot), "the range of an abandoned block");
  await unwindSlots(view, { firstSlot, lastSlot: range.lastSlot }, view.spec.epochOf(firstSlot));
  await trimCoverage(view, range, firstSlot);
  await refreshStatisticsAround(view, { firstSlot, lastSlot: range.lastSlot });
}

/**
 * Replaces an anchor state's epoch row with the one from the real epoch transition, once the blocks up to that state
 * are replayed too.
 */
async function openEpochs(view: IndexView, keys: readonly EpochKey[], lastSlot: Slot): Promise<number[]> {
  const { db } = view;
  const ids: number[] = [];
  for (const key of keys) {
    const { id } = await db.epoch.findFirstOrThrow({ where: epochWhere(key, { anchor: false }), select: { id: true } });
    const current = await findEpoch(view, key.epoch);
    if (current && current.openingSlot > lastSlot + 1) continue;
    ids.push(id);
    if (current?.id === id) continue;
    await db.epoch.update({ where: { id }, data: { canonical: true }, select: { id: true } });
    if (!current) continue;
    await db.epoch.update({ where: { id: current.id }, data: { canonical: false }, select: { id: true } });
  }
  return ids;
}
