import type { Bytes } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import type { Queries } from "../../core/db/client.ts";
import type { QueueFacts } from "../../core/queue/jobs.ts";
import { queueRows } from "../write/fact-rows.ts";
import { insertInSlices } from "../write/insert-rows.ts";
import type { Origins } from "./refresh-validators.ts";

/**
 * Gives the queue entries that these blocks and epochs added their sequence numbers and running totals, continuing from
 * the canonical chain's last.
 */
export async function countArrivals(db: Queries, { blockRoots, epochIds }: Origins): Promise<void> {
  await db.$executeRaw`
    UPDATE queue_entries entry
    SET arrival = coalesce(latest.arrival, 0) + added.arrival,
      amount_so_far = coalesce(latest.amount_so_far, 0) + added.amount_so_far
    FROM (
      SELECT id, queue, row_number() OVER line AS arrival, sum(amount) OVER line AS amount_so_far
      FROM queue_entries WHERE block_root = ANY(${blockRoots}::bytea[]) OR epoch_id = ANY(${epochIds}::int[])
      WINDOW line AS (PARTITION BY queue ORDER BY slot, epoch_id NULLS LAST, position)
    ) added LEFT JOIN LATERAL (
      SELECT arrival, amount_so_far FROM queue_entries
      WHERE queue = added.queue AND arrival IS NOT NULL ORDER BY arrival DESC LIMIT 1
    ) latest ON true
    WHERE entry.id = added.id`;
}

export async function withdrawArrivals(db: Queries, { blockRoots, epochIds }: Origins): Promise<void> {
  await db.$executeRaw`
    UPDATE queue_entries SET arrival = NULL, amount_so_far = NULL
    WHERE block_root = ANY(${blockRoots}::bytea[]) OR epoch_id = ANY(${epochIds}::int[])`;
}

/**
 * Restarts the numbering from the queues of an anchor state. The state's queue lengths are stored on its block, where
 * readers look for the head's.
 */
export async function replaceQueues(
  db: Queries,
  anchor: { epochId: number; slot: Slot },
  blockRoot: Bytes,
  queues: QueueFacts | null,
): Promise<void> {
  await db.queueEntry.updateMany({ where: { arrival: { not: null } }, data: { arrival: null, amountSoFar: null } });
  if (!queues) return;
  await db.queueEntry.deleteMany({ where: { epochId: anchor.epochId } });
  await insertInSlices(db, "queue_entries", queueRows(anchor, queues.arrivals));
  await countArrivals(db, { blockRoots: [], epochIds: [anchor.epochId] });
  await db.block.updateMany({ where: { root: blockRoot, attestationsReward: null }, data: queues.state });
}
