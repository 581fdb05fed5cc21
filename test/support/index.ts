import { openDatabase } from "../../core/db/client.ts";
import { readIndex } from "../../core/index/view.ts";
import { withClient } from "./database.ts";

export async function withIndex(url, read) {
  const db = openDatabase(url);
  try {
    return await readIndex(db, read);
  } finally {
    await db.$disconnect();
  }
}

const BLOCK_PARTS = [
  "execution_payloads",
  "attestations",
  "blob_commitments",
  "deposits",
  "voluntary_exits",
  "slashings",
  "bls_changes",
  "withdrawals",
  "withdrawal_requests",
  "consolidation_requests",
  "bids",
  "payload_attestations",
  "builder_requests",
  "builder_withdrawals",
];
const CANONICAL_BLOCKS = "SELECT root FROM blocks WHERE status = 'canonical'";
const CANONICAL_EPOCHS = "SELECT id FROM epochs WHERE canonical";
const BY_ORIGIN = `block_root IN (${CANONICAL_BLOCKS}) OR epoch_id IN (${CANONICAL_EPOCHS})`;
/** How far an unfinished day is rolled up depends on when the worker was stopped. */
const ENDS_A_DAY = `(SELECT (genesis_time * 1000 + (last_slot + 1) * duration) % 86400000 < duration
  FROM chain, CAST(spec ->> 'SLOT_DURATION_MS' AS bigint) AS duration)`;
const CANONICAL_ROWS = {
  head: "true",
  coverage: "true",
  slots: "true",
  // Genesis has a body only if a beacon node served one.
  blocks: "status = 'canonical' AND slot > 0",
  ...Object.fromEntries(BLOCK_PARTS.map((table) => [table, `block_root IN (${CANONICAL_BLOCKS})`])),
  epochs: "canonical",
  settlements: `next_epoch_id IN (${CANONICAL_EPOCHS})`,
  unreconciled_epochs: `next_epoch_id IN (${CANONICAL_EPOCHS})`,
  vote_chunks: `next_epoch_id IN (${CANONICAL_EPOCHS})`,
  keyframe_chunks: `epoch_id IN (${CANONICAL_EPOCHS})`,
  ledger_entries: BY_ORIGIN,
  validator_versions: BY_ORIGIN,
  builder_versions: BY_ORIGIN,
  payment_decisions: BY_ORIGIN,
  validators: "true",
  queue_entries: BY_ORIGIN,
  statistics: "true",
  rollups: ENDS_A_DAY,
  rollup_chunks: ENDS_A_DAY,
};
/** These depend on the order in which jobs ran, on which other blocks were seen, or on where the head's range began. */
const INCIDENTAL = ["id", "epoch_id", "next_epoch_id", "sequence", "latest_slot", "arrival", "amount_so_far"];

/** Every canonical row of every table, in a form that is equal for equal indexes however they came about. */
export function dumpIndex(url) {
  return withClient(url, async (client) => {
    const dump = {};
    for (const [table, condition] of Object.entries(CANONICAL_ROWS)) {
      const query = `SELECT (to_jsonb(t) - $1::text[])::text AS row FROM ${table} t WHERE ${condition} ORDER BY 1`;
      dump[table] = (await client.query(query, [INCIDENTAL])).rows.map(({ row }) => row);
    }
    return dump;
  });
}

/** The roots of the blocks that are kept and not canonical, with their status. */
export async function otherBlocks(url) {
  const query = "SELECT '0x' || encode(root, 'hex') AS root, status FROM blocks WHERE status <> 'canonical'";
  const { rows } = await withClient(url, (client) => client.query(query));
  return Object.fromEntries(rows.map(({ root, status }) => [root, status]));
}

/** For an index that is still being fed, where a new or backfilled block may be pending at any moment. */
export async function orphanRoots(url) {
  const blocks = await otherBlocks(url);
  return new Set(Object.keys(blocks).filter((root) => blocks[root] === "orphaned"));
}

export const orphaned = (roots) => Object.fromEntries(roots.map((root) => [root, "orphaned"]));
