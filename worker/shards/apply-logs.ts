import { fromHex } from "../../core/bytes.ts";
import type { Database, Queries } from "../../core/db/client.ts";
import type { LogsJob } from "../../core/shards/jobs.ts";
import { periodOf } from "../../core/shards/manager.ts";
import { insertRows } from "../write/insert-rows.ts";
import { admitLogs } from "./admit-logs.ts";
import { addToTotals, countVotes, followBestCandidate } from "./canonical.ts";

/** Hashes are kept for this many blocks, and further back about one for each `LASTING_INTERVAL`. */
const RECENT_BLOCKS = 256;
const LASTING_INTERVAL = 1024;

/** Undoes the revoked blocks and adds the new ones in one transaction, so that readers never see half a reorg. */
export function applyLogs(db: Database, job: LogsJob): Promise<void> {
  return db.$transaction(async (tx) => {
    // This locks the row too. A copy of the job, or one that another has overtaken, finds a later version.
    const [manager] = await tx.shardManager.updateManyAndReturn({
      where: { version: job.version },
      data: { version: { increment: 1 }, lastBlock: job.last.block },
    });
    if (!manager) return;

    // Logs name the period of their block, so no earlier one gains or loses a header or a vote.
    const fromPeriod = periodOf(manager, job.firstBlock);
    await addToTotals(tx, fromPeriod, -1);
    const shardsCutBack = await revoke(tx, job.firstBlock, fromPeriod);
    const rows = await admitLogs(tx, manager, fromPeriod, job.logs);
    await insertRows(tx, rows);
    await countVotes(tx, fromPeriod, manager.quorum);
    await addToTotals(tx, fromPeriod, 1);

    const shardsExtended = rows.collations.filter(({ score }) => score).map(({ shard }) => shard);
    for (const shard of new Set([...shardsCutBack, ...shardsExtended])) await followBestCandidate(tx, shard);
    await keepCheckpoints(tx, job, manager.firstBlock);
  });
}

/** Returns the shards that lost a candidate. */
async function revoke(tx: Queries, fromBlock: number, fromPeriod: number): Promise<number[]> {
  const rows = await tx.$queryRaw<{ shard: number }[]>`
    WITH votes AS (DELETE FROM collation_votes WHERE block >= ${fromBlock}),
      events AS (DELETE FROM notary_events WHERE block >= ${fromBlock}),
      skipped AS (DELETE FROM skipped_logs WHERE block >= ${fromBlock}),
      checkpoints AS (DELETE FROM shard_checkpoints WHERE block >= ${fromBlock}),
      headers AS (DELETE FROM collations WHERE period >= ${fromPeriod} AND block >= ${fromBlock} RETURNING shard, score)
    SELECT DISTINCT shard FROM headers WHERE score IS NOT NULL`;
  return rows.map(({ shard }) => shard);
}

/**
 * Stores block hashes for detecting reorgs. The start block's is always kept: it tells a devnet that was reset from a
 * provider that is far behind.
 */
async function keepCheckpoints(tx: Queries, job: LogsJob, startBlock: number): Promise<void> {
  const { firstBlock, last, checkpoints } = job;
  const crossesInterval = Math.ceil(firstBlock / LASTING_INTERVAL) * LASTING_INTERVAL <= last.block;
  const data = [...checkpoints, last].map(({ block, hash }) => ({
    block,
    hash: fromHex(hash),
    lasting: block === startBlock || (crossesInterval && block === last.block),
  }));
  await tx.shardCheckpoint.createMany({ data });
  await tx.shardCheckpoint.deleteMany({ where: { lasting: false, block: { lte: last.block - RECENT_BLOCKS } } });
}
