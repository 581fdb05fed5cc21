import type { Epoch } from "../core/chain/units.ts";
import { lockUntilCommit } from "../core/db/locks.ts";
import { type IndexView, loadView } from "../core/index/view.ts";
import type { WorkerContext } from "./context.ts";
import { dueRollups } from "./rollup-schedule.ts";
import { dropEmptyPartitions } from "./write/partitions.ts";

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

/** Drops the votes, keyframes and attestations from before the horizon. Readers see the two change together. */
export async function dropOldDetail({ db, log }: WorkerContext): Promise<void> {
  await dropEmptyPartitions(db, (await db.chain.findFirstOrThrow()).detailFromEpoch);
  await db.$transaction(async (tx) => {
    await lockUntilCommit(tx, "rollup");
    const view = await loadView(tx);
    const horizon = view && (await dueHorizon(view));
    if (!view || horizon === null) return;

    for (const range of view.coverage.rewards) {
      // No rollup has a range's first epoch, nor the unfinalized end of an older range. Their days still need the entries.
      const rolledUp = await tx.rollup.findFirst({
        where: { lastSlot: { gte: range.firstSlot, lte: range.lastSlot } },
        orderBy: { lastSlot: "desc" },
      });
      const epoch = {
        gt: view.spec.epochOf(range.firstSlot),
        lt: Math.min(horizon, view.spec.epochOf(rolledUp?.lastSlot ?? 0)),
      };
      await tx.voteChunk.deleteMany({ where: { epoch } });
      await tx.keyframeChunk.deleteMany({ where: { epoch } });
    }
    await tx.attestation.deleteMany({ where: { block: { slot: { lt: view.spec.firstSlotOf(horizon) } } } });
    await tx.chain.updateMany({ data: { detailFromEpoch: horizon } });
    log.info(`per-epoch detail is now kept from epoch ${horizon} on`);
  });
}
