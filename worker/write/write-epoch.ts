import { hash } from "node:crypto";
import { asBytes, fromHex } from "../../core/bytes.ts";
import type { Queries } from "../../core/db/client.ts";
import { epochWhere } from "../../core/index/canonical.ts";
import type { EpochOpening, JobOf, SettlementFacts } from "../../core/queue/jobs.ts";
import type { WorkerContext } from "../context.ts";
import { ledgerRows, queueRows } from "./fact-rows.ts";
import { builderRows } from "./gloas-rows.ts";
import { insertRows } from "./insert-rows.ts";
import { ensurePartitions } from "./partitions.ts";
import { insertVersions } from "./validator-versions.ts";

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
    const { openingSlot, amounts } = job.balanceChanges;
    await insertRows(tx, {
      settlements: [{ ...key, ...settlement, shufflingSeed: asBytes(shufflingSeed) }],
      unreconciled_epochs: [{ nextEpochId: epochId, openingSlot, balanceChanges: asBytes(amounts) }],
      vote_chunks: voteChunkRows(key, voteChunks),
      ledger_entries: ledgerRows({ epochId, slot: spec.lastSlotOf(epoch) }, movements),
      queue_entries: queueRows({ epochId, slot: opening.openingSlot }, job.arrivals),
      ...builderRows({ epochId, slot: opening.openingSlot }, job.builders),
    });
    await insertVersions(tx, { epochId, slot: opening.openingSlot }, changedValidators);
  });
}

function voteChunkRows(key: { epoch: number; nextEpochId: number }, chunks: SettlementFacts["voteChunks"]) {
  return chunks.map(({ chunk, data }) => ({ ...key, chunk, data: asBytes(data) }));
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
  await insertRows(tx, { vote_chunks: voteChunkRows(key, voteChunks) });
}

/** Returns the new row's id, or null if the epoch was written before. */
export async function writeOpening(
  tx: Queries,
  opening: EpochOpening,
  { anchor }: { anchor: boolean },
): Promise<number | null> {
  const { sync, keyframe, dependentRoot, ...figures } = opening;
  const committees = (sync ? [sync.current, sync.next] : []).map(syncCommitteeRow);
  await insertRows(tx, { sync_committees: committees });
  const data = {
    ...figures,
    anchor,
    dependentRoot: fromHex(dependentRoot),
    shufflingSeed: asBytes(figures.shufflingSeed),
    hasKeyframe: keyframe !== null,
    syncSeatReward: sync?.seatReward ?? null,
    syncCommitteeId: committees[0]?.id ?? null,
    nextSyncCommitteeId: committees[1]?.id ?? null,
  };
  const [row] = await tx.epoch.createManyAndReturn({ data, skipDuplicates: true, select: { id: true } });
  if (!row) return null;
  const chunks = (keyframe ?? []).map((bytes, chunk) => ({
    chunk,
    epoch: opening.epoch,
    epochId: row.id,
    data: asBytes(bytes),
  }));
  await insertRows(tx, { keyframe_chunks: chunks });
  return row.id;
}

function syncCommitteeRow({ period, members }: { period: number; members: number[] }) {
  return { id: asBytes(hash("sha256", JSON.stringify([period, members]), "buffer")), period, members };
}
