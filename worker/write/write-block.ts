import { type SignedBeaconBlock, ssz } from "@lodestar/types";
import { asBytes, fromHex } from "../../core/bytes.ts";
import type { Prisma } from "../../core/db/client.ts";
import type { JobOf } from "../../core/queue/jobs.ts";
import type { WorkerContext } from "../context.ts";
import { bodyColumnsOf, bodyRows } from "./block-rows.ts";
import { ledgerRows, versionRows } from "./fact-rows.ts";
import { insertRows } from "./insert-rows.ts";
import { slashingRows } from "./operation-rows.ts";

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
  const bodyColumns = bodyColumnsOf(signed, job.ssz.length);
  const rewardColumns = facts && {
    attestationsReward: facts.rewards.attestations,
    syncAggregateReward: facts.rewards.syncAggregate,
    proposerSlashingsReward: facts.rewards.proposerSlashings,
    attesterSlashingsReward: facts.rewards.attesterSlashings,
  };

  await db.$transaction(async (tx) => {
    const isNew = (await insertRows(tx, { blocks: [{ ...header, ...bodyColumns, ...rewardColumns }] })) > 0;
    const fill = async (missing: Prisma.BlockWhereInput, data: Prisma.BlockUpdateManyMutationInput) =>
      isNew || (await tx.block.updateMany({ where: { root, ...missing }, data })).count > 0;

    const parts = (await fill({ signature: null }, bodyColumns))
      ? bodyRows(place, body, fromHex(spec.constants.GENESIS_FORK_VERSION))
      : {};
    if (facts && rewardColumns && (await fill({ attestationsReward: null }, rewardColumns))) {
      if (!isNew) await tx.slashing.deleteMany({ where: { blockRoot: root } });
      parts.slashings = slashingRows(place, body, facts.slashed);
      parts.ledger_entries = ledgerRows(place, facts.movements);
      parts.validator_versions = versionRows(place, facts.changedValidators);
    }
    await insertRows(tx, parts);
  });
}
