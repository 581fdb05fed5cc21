import type { Database } from "../../core/db/client.ts";
import { readTableSizes } from "../../core/db/table-sizes.ts";
import { required } from "../../core/errors.ts";
import { loadView } from "../../core/index/view.ts";
import { EPOCHS_PER_KEYFRAME, encodeKeyframe } from "../../core/ledger/keyframe.ts";
import { readAllBalances } from "../../core/ledger/read-balances.ts";
import { insertRows } from "../../worker/write/insert-rows.ts";

/** Bytes by table, with indexes, TOAST and partitions. */
export type Sizes = Record<string, number>;

const EPOCHS_PER_DAY = 225;
const LEDGER_TABLES = /^(vote_chunks|keyframe_chunks|rollup|ledger_entries|settlements|epochs|sync_committees)/;
/** Their rows are soon deleted or replaced, so they take room once and do not grow. */
const TRANSIENT_TABLES = /^(unreconciled_epochs|pending_heads|head|process_metrics|recovery_state|job queue)$/;

export async function tableSizes(db: Database): Promise<Sizes> {
  return Object.fromEntries((await readTableSizes(db)).map(({ name, bytes }) => [name, bytes]));
}

/**
 * Growth in bytes per epoch, by table. A run is too short for their real share of keyframes and rollups, so each
 * rollup that it made counts for a whole day, and the head's balances are stored once to count for a keyframe's span.
 */
export async function growthPerEpoch(db: Database, atStart: Sizes, epochs: number): Promise<Sizes> {
  const view = required(await loadView(db), "the index");
  const balances = required(await readAllBalances(view, view.head.slot), "the head's balances");
  const beforeKeyframe = await tableSizes(db);
  await insertRows(db, {
    keyframe_chunks: encodeKeyframe(balances).map((data, chunk) => ({ chunk, epoch: 0, epochId: -1, data })),
  });

  // The unfinished day's rollup is written again and again, in room that a longer run would reuse.
  await db.$executeRaw`VACUUM FULL rollup_chunks`;
  const rolledUpEpochs = EPOCHS_PER_DAY * Math.max(1, await db.rollup.count());

  const growth: Sizes = {};
  for (const [table, bytes] of Object.entries(await tableSizes(db))) {
    if (TRANSIENT_TABLES.test(table)) continue;
    if (table === "keyframe_chunks") growth[table] = (bytes - (beforeKeyframe[table] ?? 0)) / EPOCHS_PER_KEYFRAME;
    else growth[table] = (bytes - (atStart[table] ?? 0)) / (table.startsWith("rollup") ? rolledUpEpochs : epochs);
  }
  return growth;
}

export function sumOf(growth: Sizes, { ledgerOnly }: { ledgerOnly: boolean }): number {
  return Object.entries(growth).reduce(
    (sum, [table, bytes]) => sum + (!ledgerOnly || LEDGER_TABLES.test(table) ? bytes : 0),
    0,
  );
}
