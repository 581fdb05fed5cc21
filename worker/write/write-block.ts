import { type SignedBeaconBlock, ssz } from "@lodestar/types";
import { asBytes, type Bytes, fromHex } from "../../core/bytes.ts";
import { isForkAtLeast } from "../../core/chain/chain-spec.ts";
import { FlatBlock } from "../../core/chain/flat-block.ts";
import type { Prisma, Queries } from "../../core/db/client.ts";
import type { BlockFacts, JobOf } from "../../core/queue/jobs.ts";
import { changeCanonical } from "../canonical/change-canonical.ts";
import { refreshStatisticsAround } from "../canonical/statistics.ts";
import type { WorkerContext } from "../context.ts";
import { bodyColumnsOf, bodyRows } from "./block-rows.ts";
import { ledgerRows, queueRows } from "./fact-rows.ts";
import { builderRequestRows, gloasBodyRows, gloasFactRows } from "./gloas-rows.ts";
import { insertRows, type Rows } from "./insert-rows.ts";
import { outcomeRows, type Place } from "./operation-rows.ts";
import { insertVersions } from "./validator-versions.ts";

/**
 * One transaction, so a block's row proves that its parts are there.
 * A block can come in steps: as a starting state's header, then backfilled with its body, then replayed with its facts.
 */
export async function writeBlock({ db, spec }: WorkerContext, job: JobOf<"block">): Promise<void> {
  const { slot, fork, facts, gloas } = job;
  const signed: SignedBeaconBlock = (
    isForkAtLeast(fork, "gloas") ? FlatBlock : ssz[fork].SignedBeaconBlock
  ).deserialize(job.ssz);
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
  const bodyColumns = bodyColumnsOf(signed, gloas?.sizeBytes ?? job.ssz.length);
  const factColumns = facts && {
    attestationsReward: facts.rewards.attestations,
    syncAggregateReward: facts.rewards.syncAggregate,
    proposerSlashingsReward: facts.rewards.proposerSlashings,
    attesterSlashingsReward: facts.rewards.attesterSlashings,
    ...facts.queues?.state,
  };

  const wasKnown = await db.$transaction(async (tx) => {
    const isNew = (await insertRows(tx, { blocks: [{ ...header, ...bodyColumns, ...factColumns }] })) > 0;
    const fill = async (missing: Prisma.BlockWhereInput, data: Prisma.BlockUpdateManyMutationInput) =>
      isNew || (await tx.block.updateMany({ where: { root, ...missing }, data })).count > 0;

    const gainsBody = await fill({ signature: null }, bodyColumns);
    const newFacts = factColumns && (await fill({ attestationsReward: null }, factColumns)) ? facts : null;
    if (!gainsBody && !newFacts) return true;

    if (!gainsBody) await deleteOutcomeRows(tx, root);
    if (newFacts) await insertVersions(tx, place, newFacts.changedValidators);
    await insertRows(tx, {
      ...(gainsBody && bodyRows(place, body, fromHex(spec.constants.GENESIS_FORK_VERSION))),
      ...(gainsBody && gloas && gloasBodyRows(place, gloas)),
      ...outcomeRows(place, body, facts),
      ...(gloas && builderRequestRows(place, gloas, facts?.gloas?.accepted)),
      ...(newFacts && factRows(place, newFacts)),
    });
    return !isNew;
  });
  // An anchor state's block is canonical, and in the statistics, before backfill brings its body.
  if (!wasKnown || facts) return;
  await changeCanonical(db, async (_, view) => {
    if (view) await refreshStatisticsAround(view, { firstSlot: slot, lastSlot: slot });
  });
}

function factRows(place: Place, { movements, queues, gloas }: BlockFacts): Rows {
  return {
    ledger_entries: ledgerRows(place, movements),
    ...(queues && { queue_entries: queueRows(place, queues.arrivals) }),
    ...(gloas && gloasFactRows(place, gloas)),
  };
}

async function deleteOutcomeRows(tx: Queries, blockRoot: Bytes): Promise<void> {
  await tx.$executeRaw`
    WITH slashings AS (DELETE FROM slashings WHERE block_root = ${blockRoot}),
      builders AS (DELETE FROM builder_requests WHERE block_root = ${blockRoot}),
      withdrawals AS (DELETE FROM withdrawal_requests WHERE block_root = ${blockRoot})
    DELETE FROM consolidation_requests WHERE block_root = ${blockRoot}`;
}
