import { fromHex } from "../../core/bytes.ts";
import type { Queries } from "../../core/db/client.ts";
import { epochWhere, findEpoch } from "../../core/index/canonical.ts";
import { covers } from "../../core/index/coverage.ts";
import type { JobOf } from "../../core/queue/jobs.ts";
import type { WorkerContext } from "../context.ts";
import { changeCanonical } from "./change-canonical.ts";
import { addCoverage } from "./coverage.ts";
import { replaceQueues } from "./queues.ts";
import { writeSlots } from "./slots.ts";
import { refreshStatistics } from "./statistics.ts";

/** Starts a new covered range of the canonical chain at an anchor state, unless the index has that slot already. */
export function adoptAnchor({ db: database, spec }: WorkerContext, job: JobOf<"adopt">): Promise<void> {
  return changeCanonical(database, async (db, view) => {
    if (view && covers(view.coverage.rewards, job.slot)) return;
    const reader = { db, spec };
    const anchor = await db.epoch.findFirstOrThrow({ where: epochWhere(job.anchor, { anchor: true }) });
    const block = await db.block.update({ where: { root: fromHex(job.blockRoot) }, data: { status: "canonical" } });

    // If the previous range ends with the epoch transition that produced this state, its epoch row stays canonical.
    const opened = await findEpoch(reader, anchor.epoch);
    if (opened?.openingSlot !== anchor.openingSlot) {
      if (opened) await db.epoch.update({ where: { id: opened.id }, data: { canonical: false } });
      await db.epoch.update({ where: { id: anchor.id }, data: { canonical: true } });
    }
    await writeSlots(reader, { firstSlot: block.slot, lastSlot: block.slot });
    await addCoverage(reader, "blocks", { firstSlot: block.slot, lastSlot: block.slot });
    // Empty slots within an epoch change no balance, so coverage can start at the block if that is in the anchor's
    // epoch.
    const firstSlot = spec.epochOf(block.slot) === anchor.epoch ? block.slot : job.slot;
    await addCoverage(reader, "rewards", { firstSlot, lastSlot: job.slot });

    const headEpoch = spec.epochOf(job.head?.slot ?? view?.head.slot ?? 0);
    await refreshStatistics(reader, { fromEpoch: spec.epochOf(block.slot) - 1, toEpoch: anchor.epoch }, headEpoch);

    if (!job.head) return;
    if (view) {
      // The head jumps to the new range, so the last epoch of the old one is complete and gets its statistics.
      const left = spec.epochOf(view.head.slot);
      await refreshStatistics(reader, { fromEpoch: left, toEpoch: left }, headEpoch);
    }
    const head = { ...job.head, root: block.root };
    await db.head.upsert({ where: { id: 1 }, create: head, update: head });
    if (view) await replaceRegistry(db, anchor.id);
    else await withIndexesAfter(db, () => replaceRegistry(db, anchor.id));
    await replaceQueues(db, { epochId: anchor.id, slot: job.slot }, block.root, job.queues);
  });
}

async function replaceRegistry(db: Queries, anchorId: number): Promise<void> {
  await db.validator.deleteMany();
  await db.$executeRaw`
    INSERT INTO validators (index, pubkey, withdrawal_credentials, effective_balance, slashed,
      eligibility_epoch, activation_epoch, exit_epoch, withdrawable_epoch)
    SELECT validator, pubkey, withdrawal_credentials, effective_balance, slashed,
      eligibility_epoch, activation_epoch, exit_epoch, withdrawable_epoch
    FROM validator_versions WHERE epoch_id = ${anchorId}`;
}

/**
 * Rebuilding the indexes of `validators` is several times quicker than updating them row by row. It blocks readers, so
 * it is only for the first start.
 */
async function withIndexesAfter(db: Queries, fill: () => Promise<void>): Promise<void> {
  const indexes = await db.$queryRaw<{ name: string; definition: string }[]>`
    SELECT indexrelid::regclass::text AS name, pg_get_indexdef(indexrelid) AS definition
    FROM pg_index WHERE indrelid = 'validators'::regclass AND NOT indisunique`;
  await db.$executeRawUnsafe(`DROP INDEX ${indexes.map(({ name }) => name).join()}`);
  await fill();
  for (const { definition } of indexes) await db.$executeRawUnsafe(definition);
  await db.$executeRaw`ANALYZE validators`;
}
