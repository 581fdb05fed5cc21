import { type SignedBeaconBlock, ssz } from "@lodestar/types";
import { asBytes, fromHex } from "../../core/bytes.ts";
import type { JobOf } from "../../core/queue/jobs.ts";
import type { WorkerContext } from "../context.ts";
import * as rows from "./block-rows.ts";
import { writeLedgerEntries } from "./ledger-entries.ts";
import { writeValidatorVersions } from "./validator-versions.ts";

/** One transaction, so a block's row proves that all its parts are there. */
export async function writeBlock({ db, spec }: WorkerContext, job: JobOf<"block">): Promise<void> {
  const { slot, facts } = job;
  const signed: SignedBeaconBlock = ssz[job.fork].SignedBeaconBlock.deserialize(job.ssz);
  const { body, proposerIndex, parentRoot, stateRoot } = signed.message;
  const blockRoot = fromHex(job.root);
  const place = { blockRoot, slot };
  const block = {
    root: blockRoot,
    slot,
    proposer: proposerIndex,
    parentRoot: asBytes(parentRoot),
    stateRoot: asBytes(stateRoot),
    bodyRoot: fromHex(job.bodyRoot),
    ...rows.bodyColumns(signed, job.ssz.length),
    attestationsReward: facts.rewards.attestations,
    syncAggregateReward: facts.rewards.syncAggregate,
    proposerSlashingsReward: facts.rewards.proposerSlashings,
    attesterSlashingsReward: facts.rewards.attesterSlashings,
  };
  const deposits = rows.depositRows(place, body, fromHex(spec.constants.GENESIS_FORK_VERSION));

  await db.$transaction(async (tx) => {
    const { count } = await tx.block.createMany({ data: [block], skipDuplicates: true });
    if (count === 0) return;
    await insert(tx.executionPayload, rows.payloadRow(blockRoot, body));
    await insert(tx.attestation, rows.attestationRows(blockRoot, body));
    await insert(tx.blobCommitment, rows.blobRows(blockRoot, body));
    await insert(tx.deposit, deposits);
    await insert(tx.voluntaryExit, rows.exitRows(place, body));
    await insert(tx.slashing, rows.slashingRows(place, body, facts.slashed));
    await insert(tx.blsChange, rows.blsChangeRows(place, body));
    await insert(tx.withdrawal, rows.withdrawalRows(place, body));
    await insert(tx.withdrawalRequest, rows.withdrawalRequestRows(place, body));
    await insert(tx.consolidationRequest, rows.consolidationRequestRows(place, body));
    await writeLedgerEntries(tx, { blockRoot }, slot, facts.movements);
    await writeValidatorVersions(tx, { blockRoot }, slot, facts.changedValidators);
  });
}

async function insert<Row>(table: { createMany(args: { data: Row[] }): Promise<unknown> }, data: Row[]): Promise<void> {
  if (data.length > 0) await table.createMany({ data });
}
