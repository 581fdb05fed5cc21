import { type BeaconBlockBody, type SignedBeaconBlock, ssz } from "@lodestar/types";
import { asBytes, fromHex } from "../../core/bytes.ts";
import type { Prisma, Queries } from "../../core/db/client.ts";
import type { JobOf } from "../../core/queue/jobs.ts";
import type { WorkerContext } from "../context.ts";
import * as rows from "./block-rows.ts";
import { writeLedgerEntries } from "./ledger-entries.ts";
import { writeValidatorVersions } from "./validator-versions.ts";

/**
 * One transaction, so a block's row proves that its parts are there.
 * A block can come in steps: as a starting state's header, then backfilled with its body, then replayed with its facts.
 */
export async function writeBlock({ db, spec }: WorkerContext, job: JobOf<"block">): Promise<void> {
  const { slot, facts } = job;
  const signed: SignedBeaconBlock = ssz[job.fork].SignedBeaconBlock.deserialize(job.ssz);
  const { body, proposerIndex, parentRoot, stateRoot } = signed.message;
  const root = fromHex(job.root);
  const place = { blockRoot: root, slot };
  const header = {
    root,
    slot,
    proposer: proposerIndex,
    parentRoot: asBytes(parentRoot),
    stateRoot: asBytes(stateRoot),
    bodyRoot: fromHex(job.bodyRoot),
  };
  const bodyColumns = rows.bodyColumns(signed, job.ssz.length);
  const rewardColumns = facts && {
    attestationsReward: facts.rewards.attestations,
    syncAggregateReward: facts.rewards.syncAggregate,
    proposerSlashingsReward: facts.rewards.proposerSlashings,
    attesterSlashingsReward: facts.rewards.attesterSlashings,
  };

  await db.$transaction(async (tx) => {
    const inserted = await tx.block.createMany({
      data: { ...header, ...bodyColumns, ...rewardColumns },
      skipDuplicates: true,
    });
    const fill = async (missing: Prisma.BlockWhereInput, data: Prisma.BlockUpdateManyMutationInput) =>
      inserted.count > 0 || (await tx.block.updateMany({ where: { root, ...missing }, data })).count > 0;

    if (await fill({ signature: null }, bodyColumns)) {
      await writeBody(tx, place, body, fromHex(spec.constants.GENESIS_FORK_VERSION));
      if (!facts) await insert(tx.slashing, rows.slashingRows(place, body, rows.accusedBy(body)));
    }
    if (facts && rewardColumns && (await fill({ attestationsReward: null }, rewardColumns))) {
      if (inserted.count === 0) await tx.slashing.deleteMany({ where: { blockRoot: root } });
      await insert(tx.slashing, rows.slashingRows(place, body, facts.slashed));
      await writeLedgerEntries(tx, { blockRoot: root }, slot, facts.movements);
      await writeValidatorVersions(tx, { blockRoot: root }, slot, facts.changedValidators);
    }
  });
}

async function writeBody(tx: Queries, place: rows.Place, body: BeaconBlockBody, genesisForkVersion: Uint8Array) {
  const { blockRoot } = place;
  await insert(tx.executionPayload, rows.payloadRow(blockRoot, body));
  await insert(tx.attestation, rows.attestationRows(blockRoot, body));
  await insert(tx.blobCommitment, rows.blobRows(blockRoot, body));
  await insert(tx.deposit, rows.depositRows(place, body, genesisForkVersion));
  await insert(tx.voluntaryExit, rows.exitRows(place, body));
  await insert(tx.blsChange, rows.blsChangeRows(place, body));
  await insert(tx.withdrawal, rows.withdrawalRows(place, body));
  await insert(tx.withdrawalRequest, rows.withdrawalRequestRows(place, body));
  await insert(tx.consolidationRequest, rows.consolidationRequestRows(place, body));
}

async function insert<Row>(table: { createMany(args: { data: Row[] }): Promise<unknown> }, data: Row[]): Promise<void> {
  if (data.length > 0) await table.createMany({ data });
}
