import type { Epoch, SlotRange } from "../core/chain/units.ts";
import { lockUntilCommit } from "../core/db/locks.ts";
import { required } from "../core/errors.ts";
import { type IndexView, loadView } from "../core/index/view.ts";
import type { WorkerContext } from "./context.ts";
import { dueRollups } from "./rollup-schedule.ts";
import { dropEmptyPartitions } from "./write/partitions.ts";

/**
 * About 15 MB per delete on mainnet. A first run may have years to drop, and must not starve the head's writes of disk
 * and WAL.
 */
const EPOCHS_PER_DELETE = 16;

/**
 * The epoch from which detail should be kept, if that is later than it is now. It is a keyframe's, so that balances
 * can still be read from there on, and every day before it is final and rolled up.
 */
export async function dueHorizon(view: IndexView): Promise<Epoch | null> {
  const { db, spec, chain, head } = view;
  if (chain.retainDays === null) return null;
  const firstDay = Math.min(
    spec.dayOf(head.slot) - chain.retainDays,
    spec.dayOf(spec.firstSlotOf(head.finalizedEpoch)),
    (await dueRollups(view))[0]?.day ?? Number.POSITIVE_INFINITY,
  );
  const keyframe = await db.epoch.findFirst({
    where: {
      canonical: true,
      hasKeyframe: true,
      epoch: { gt: chain.detailFromEpoch, lte: spec.epochOf(spec.slotsOfDay(firstDay).firstSlot) },
    },
    orderBy: { epoch: "desc" },
  });
  return keyframe?.epoch ?? null;
}

/**
 * Drops the votes, keyframes and attestations from before the horizon. The horizon moves first, and readers ask for
 * nothing behind it, so the rows can then go a few epochs at a time. A run that is cut short is finished by the next.
 */
export async function dropOldDetail(
  { db, log }: Pick<WorkerContext, "db" | "log">,
  { epochsPerDelete = EPOCHS_PER_DELETE } = {},
): Promise<void> {
  await dropEmptyPartitions(db, (await db.chain.findFirstOrThrow()).detailFromEpoch);
  const view = await db.$transaction(async (tx) => {
    await lockUntilCommit(tx, "rollup");
    const before = required(await loadView(tx), "the index");
    const horizon = await dueHorizon(before);
    if (horizon === null) return before;
    log.info(`per-epoch detail is now kept from epoch ${horizon} on`);
    return { ...before, chain: await tx.chain.update({ where: { id: 1 }, data: { detailFromEpoch: horizon } }) };
  });
  for (const range of view.coverage.rewards) await dropChunks({ ...view, db }, range, epochsPerDelete);
  await dropAttestations({ ...view, db }, epochsPerDelete);
}

async function dropChunks({ db, spec, chain }: IndexView, range: SlotRange, step: number): Promise<void> {
  // Rollups leave out a range's first epoch and the unfinalized end of an older range, so their entries are kept.
  const rolledUp = await db.rollup.findFirst({
    where: { lastSlot: { gte: range.firstSlot, lte: range.lastSlot } },
    orderBy: { lastSlot: "desc" },
  });
  const end = Math.min(chain.detailFromEpoch, spec.epochOf(rolledUp?.lastSlot ?? 0));
  const where = { epoch: { gt: spec.epochOf(range.firstSlot), lt: end } };
  // Every epoch has votes, and they go last, so the oldest of them is where the last run stopped.
  const oldest = await db.voteChunk.findFirst({ where, orderBy: { epoch: "asc" }, select: { epoch: true } });
  for (let first = oldest?.epoch ?? end; first < end; first += step) {
    const epoch = { gte: first, lt: Math.min(end, first + step) };
    await db.keyframeChunk.deleteMany({ where: { epoch } });
    await db.voteChunk.deleteMany({ where: { epoch } });
  }
}

/** Backfill may have brought older ones since the last run. */
async function dropAttestations({ db, spec, chain }: IndexView, epochs: number): Promise<void> {
  const end = spec.firstSlotOf(chain.detailFromEpoch);
  const step = epochs * spec.slotsPerEpoch;
  for (let from = 0; ; ) {
    const oldest = await db.block.findFirst({
      where: { slot: { gte: from, lt: end }, attestations: { some: {} } },
      orderBy: { slot: "asc" },
      select: { slot: true },
    });
    if (!oldest) return;
    from = Math.min(end, oldest.slot + step);
    await db.attestation.deleteMany({ where: { block: { slot: { gte: oldest.slot, lt: from } } } });
  }
}
