import { fromHex, toHex } from "../../core/bytes.ts";
import type { Database, Queries } from "../../core/db/client.ts";
import { UserError } from "../../core/errors.ts";
import type { ManagerSettings } from "../../core/shards/manager.ts";

const FLAGS: Record<Exclude<keyof ManagerSettings, "demo">, string> = {
  address: "--shard-manager",
  firstBlock: "--shard-start-block",
  shardCount: "--shard-count",
  periodLength: "--shard-period-length",
  committeeSize: "--shard-committee-size",
  quorum: "--shard-quorum",
  notaryLockup: "--shard-notary-lockup",
};

/**
 * Stores the contract's settings for workers and pages. A change is refused once logs are indexed under the old ones.
 */
export function registerManager(db: Database, settings: ManagerSettings, indexLocation: string): Promise<void> {
  const data = { ...settings, address: fromHex(settings.address), enabled: true, notice: null };
  return db.$transaction(async (tx) => {
    // The upsert locks the row, so it waits for a job that is being applied and blocks the next job.
    const stored = await tx.shardManager.upsert({ where: { id: 1 }, create: data, update: { enabled: true } });
    const change = findChange({ ...stored, address: toHex(stored.address) }, settings);
    if (change) await startOver(tx, indexLocation, change);
    await tx.shardManager.updateMany({ data });
  });
}

function findChange(stored: ManagerSettings, given: ManagerSettings): string | null {
  if (stored.demo !== given.demo) {
    return stored.demo ? "--demo-shards, not --execution-rpc" : "--execution-rpc, not --demo-shards";
  }
  const name = (Object.keys(FLAGS) as (keyof typeof FLAGS)[]).find((name) => stored[name] !== given[name]);
  return name ? `${FLAGS[name]} ${stored[name]}, not ${given[name]}` : null;
}

/** Refuses a change of settings, unless the old ones have found no log, as with a mistyped address. */
export async function startOver(tx: Queries, indexLocation: string, change: string): Promise<void> {
  const [row] = await tx.$queryRaw<{ holds: boolean }[]>`
    SELECT EXISTS (SELECT FROM collations) OR EXISTS (SELECT FROM notary_events) OR EXISTS (SELECT FROM skipped_logs) AS holds`;
  if (!row?.holds) return forgetLogs(tx);
  throw new UserError(
    `${indexLocation} holds collations indexed with ${change}; \`slotwatch collations reset\` forgets them`,
  );
}

/** Drops all that was read from the chain, and keeps the bodies. The new version makes queued jobs no-ops. */
export async function forgetLogs(tx: Queries): Promise<void> {
  await tx.shardManager.updateMany({
    data: { version: { increment: 1 }, chainId: null, lastBlock: null, tipBlock: null, tipSeenAt: null },
  });
  await tx.$executeRaw`
    WITH headers AS (DELETE FROM collations), votes AS (DELETE FROM collation_votes), totals AS (DELETE FROM shard_totals),
      events AS (DELETE FROM notary_events), skipped AS (DELETE FROM skipped_logs)
    DELETE FROM shard_checkpoints`;
}
