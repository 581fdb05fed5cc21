import type { Epoch } from "../../core/chain/units.ts";
import type { Database, Queries } from "../../core/db/client.ts";
import { isLockTimeout } from "../../core/db/locks.ts";

/** About five weeks of mainnet. */
const EPOCHS_PER_PARTITION = 8192;
const PARTITIONED_TABLES = ["vote_chunks", "keyframe_chunks"];
/** Outlasts the snapshots that the web app keeps open. All readers of the table wait behind a drop that waits. */
const DROP_WAIT_MS = 2000;

/** Makes the partitions that hold these epochs, if they are missing. */
export async function ensurePartitions(db: Database, epochs: readonly Epoch[]): Promise<void> {
  for (const first of new Set(epochs.map((epoch) => epoch - (epoch % EPOCHS_PER_PARTITION)))) {
    for (const table of PARTITIONED_TABLES) {
      const partition = `partitions.${table}_${first}`;
      if (await exists(db, partition)) continue;
      await db.$transaction(async (tx) => {
        // One worker at a time; readers and writers of rows go on.
        await tx.$executeRawUnsafe(`LOCK TABLE ONLY ${table} IN SHARE UPDATE EXCLUSIVE MODE`);
        if (await exists(tx, partition)) return;
        // Attaching does not block readers, as CREATE TABLE ... PARTITION OF would.
        await tx.$executeRawUnsafe(`CREATE TABLE ${partition} (LIKE ${table} INCLUDING ALL)`);
        await tx.$executeRawUnsafe(
          `ALTER TABLE ${table} ATTACH PARTITION ${partition} FOR VALUES FROM (${first}) TO (${first + EPOCHS_PER_PARTITION})`,
        );
      });
    }
  }
}

async function exists(db: Queries, table: string): Promise<boolean> {
  const [row] = await db.$queryRaw<{ found: boolean }[]>`SELECT to_regclass(${table}) IS NOT NULL AS found`;
  return row?.found === true;
}

/**
 * Gives back the room of partitions that lie before `epoch` and hold nothing. Retention deletes the rows first, and
 * drops the table a run later, because a drop would take them from under readers that are already under way.
 */
export async function dropEmptyPartitions(db: Database, epoch: Epoch): Promise<void> {
  for (let first = 0; first + EPOCHS_PER_PARTITION <= epoch; first += EPOCHS_PER_PARTITION) {
    for (const partition of PARTITIONED_TABLES.map((table) => `partitions.${table}_${first}`)) {
      if (!(await exists(db, partition))) continue;
      const rows = await db.$queryRawUnsafe<unknown[]>(`SELECT 1 FROM ${partition} LIMIT 1`);
      if (rows.length === 0 && !(await tryToDrop(db, partition))) return;
    }
  }
}

/** False if a long reader, such as a backup, is in the way. The next run tries again. */
async function tryToDrop(db: Database, partition: string): Promise<boolean> {
  try {
    await db.$transaction([
      db.$executeRawUnsafe(`SET LOCAL lock_timeout = ${DROP_WAIT_MS}`),
      db.$executeRawUnsafe(`DROP TABLE IF EXISTS ${partition}`),
    ]);
    return true;
  } catch (error) {
    if (isLockTimeout(error)) return false;
    throw error;
  }
}
