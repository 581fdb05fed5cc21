import { hash } from "node:crypto";
import { asBytes, type Bytes, fromHex } from "../../core/bytes.ts";
import type { Queries } from "../../core/db/client.ts";
import { epochWhere } from "../../core/index/canonical.ts";
import type { EpochOpening, JobOf, SettlementFacts } from "../../core/queue/jobs.ts";
import type { WorkerContext } from "../context.ts";
import { writeLedgerEntries } from "./ledger-entries.ts";
import { ensurePartitions } from "./partitions.ts";
import { writeValidatorVersions } from "./validator-versions.ts";

/** One transaction, so an epoch's row proves that the transition into it is all there. */
export async function writeEpoch({ db, spec }: WorkerContext, job: JobOf<"epoch">): Promise<void> {
  const { opening, movements, changedValidators } = job;
  const { voteChunks, shufflingSeed, ...settlement } = job.settlement;
  const epoch = opening.epoch - 1;
  await ensurePartitions(db, [epoch, opening.epoch]);
  await db.$transaction(async (tx) => {
    const epochId = await writeOpening(tx, opening, { anchor: false });
    if (epochId === null) return completeInclusions(tx, job);
    const key = { epoch, nextEpochId: epochId };
    await tx.settlement.create({
      data: { ...key, ...settlement, shufflingSeed: asBytes(shufflingSeed) },
      select: { epoch: true },
    });
    await tx.unreconciledEpoch.createMany({
      data: {
        nextEpochId: epochId,
        openingSlot: job.balanceChanges.openingSlot,
        balanceChanges: asBytes(job.balanceChanges.amounts),
      },
    });
    await writeVoteChunks(tx, key, voteChunks);
    await writeLedgerEntries(tx, { epochId }, spec.lastSlotOf(epoch), movements);
    await writeValidatorVersions(tx, { epochId }, opening.openingSlot, changedValidators);
  });
}

function writeVoteChunks(
  tx: Queries,
  key: { epoch: number; nextEpochId: number },
  chunks: SettlementFacts["voteChunks"],
) {
  return tx.voteChunk.createMany({ data: chunks.map(({ chunk, data }) => ({ ...key, chunk, data: asBytes(data) })) });
}

/** A replay from further back knows when the votes around a starting state were included. No amount depends on that. */
async function completeInclusions(tx: Queries, { opening, settlement }: JobOf<"epoch">): Promise<void> {
  const { inclusionsKnown, includedVotes, voteChunks } = settlement;
  if (!inclusionsKnown) return;
  const { id } = await tx.epoch.findFirstOrThrow({
    where: epochWhere(opening, { anchor: false }),
    select: { id: true },
  });
  const key = { epoch: opening.epoch - 1, nextEpochId: id };
  const { count } = await tx.settlement.updateMany({
    where: { ...key, inclusionsKnown: false },
    data: { inclusionsKnown, includedVotes },
  });
  if (count === 0) return;
  await tx.voteChunk.deleteMany({ where: { ...key, chunk: { in: voteChunks.map(({ chunk }) => chunk) } } });
  await writeVoteChunks(tx, key, voteChunks);
}

/** Returns the new row's id, or null if the epoch was written before. */
export async function writeOpening(
  tx: Queries,
  opening: EpochOpening,
  { anchor }: { anchor: boolean },
): Promise<number | null> {
  const { sync, keyframe, dependentRoot, ...figures } = opening;
  const data = {
    ...figures,
    anchor,
    dependentRoot: fromHex(dependentRoot),
    hasKeyframe: keyframe !== null,
    syncSeatReward: sync?.seatReward ?? null,
    syncCommitteeId: sync && (await writeSyncCommittee(tx, sync.current)),
    nextSyncCommitteeId: sync && (await writeSyncCommittee(tx, sync.next)),
  };
  const [row] = await tx.epoch.createManyAndReturn({ data, skipDuplicates: true, select: { id: true } });
  if (!row) return null;
  const chunks = (keyframe ?? []).map((bytes, chunk) => ({
    chunk,
    epoch: opening.epoch,
    epochId: row.id,
    data: asBytes(bytes),
  }));
  if (chunks.length > 0) await tx.keyframeChunk.createMany({ data: chunks });
  return row.id;
}

async function writeSyncCommittee(tx: Queries, committee: { period: number; members: number[] }): Promise<Bytes> {
  const id = asBytes(hash("sha256", JSON.stringify([committee.period, committee.members]), "buffer"));
  await tx.syncCommittee.createMany({ data: { id, ...committee }, skipDuplicates: true });
  return id;
}
