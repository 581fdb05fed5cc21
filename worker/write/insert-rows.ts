import { asBuffer } from "../../core/bytes.ts";
import { Prisma, type Queries } from "../../core/db/client.ts";
import type { ShardRows } from "../shards/admit-logs.ts";

/** Rows by table, in Prisma's types. */
export interface Rows extends Partial<ShardRows> {
  blocks?: Prisma.BlockCreateManyInput[];
  execution_payloads?: Prisma.ExecutionPayloadCreateManyInput[];
  attestations?: Prisma.AttestationCreateManyInput[];
  blob_commitments?: Prisma.BlobCommitmentCreateManyInput[];
  deposits?: Prisma.DepositCreateManyInput[];
  voluntary_exits?: Prisma.VoluntaryExitCreateManyInput[];
  slashings?: Prisma.SlashingCreateManyInput[];
  bls_changes?: Prisma.BlsChangeCreateManyInput[];
  withdrawals?: Prisma.WithdrawalCreateManyInput[];
  withdrawal_requests?: Prisma.WithdrawalRequestCreateManyInput[];
  consolidation_requests?: Prisma.ConsolidationRequestCreateManyInput[];
  queue_entries?: Prisma.QueueEntryCreateManyInput[];
  sync_committees?: Prisma.SyncCommitteeCreateManyInput[];
  settlements?: Prisma.SettlementCreateManyInput[];
  unreconciled_epochs?: Prisma.UnreconciledEpochCreateManyInput[];
  vote_chunks?: Prisma.VoteChunkCreateManyInput[];
  keyframe_chunks?: Prisma.KeyframeChunkCreateManyInput[];
  bids?: Prisma.BidCreateManyInput[];
  pending_payloads?: Prisma.PendingPayloadCreateManyInput[];
  payload_attestations?: Prisma.PayloadAttestationCreateManyInput[];
  builder_requests?: Prisma.BuilderRequestCreateManyInput[];
  builder_versions?: Prisma.BuilderVersionCreateManyInput[];
  builder_withdrawals?: Prisma.BuilderWithdrawalCreateManyInput[];
  payment_decisions?: Prisma.PaymentDecisionCreateManyInput[];
  ledger_entries?: Prisma.LedgerEntryCreateManyInput[];
  findings?: Prisma.FindingCreateManyInput[];
}

/** Keeps a statement to a few megabytes. */
const ROWS_PER_SLICE = 10_000;

/**
 * Inserts into any number of tables in one statement, skips rows whose key exists, and returns how many were new.
 * `createMany` compiles every call afresh and takes a round trip a table, which was most of a worker's time.
 * It relies on the schema's rule that a column is its field's name in snake case.
 */
export async function insertRows(db: Queries, rows: Rows): Promise<number> {
  const tables = Object.entries<Record<string, unknown>[]>({ ...rows }).filter(([, list]) => list.length > 0);
  if (tables.length === 0) return 0;
  const inserts = tables.map(([table, list]) => {
    const fields = [...new Set(list.flatMap(Object.keys))];
    const names = fields.map(columnOf);
    const json = list.map((row) =>
      Object.fromEntries(fields.map((field, index) => [names[index], toJson(row[field])])),
    );
    const [target, columns] = [Prisma.raw(table), Prisma.raw(names.join(", "))];
    return Prisma.sql`new_${target} AS (
      INSERT INTO ${target} (${columns}) SELECT ${columns} FROM json_populate_recordset(NULL::${target}, ${JSON.stringify(json)}::json)
      ON CONFLICT DO NOTHING RETURNING 1)`;
  });
  const total = Prisma.raw(tables.map(([table]) => `(SELECT count(*) FROM new_${table})`).join(" + "));
  const [result] = await db.$queryRaw<
    { count: number }[]
  >`WITH ${Prisma.join(inserts)} SELECT (${total})::int AS count`;
  return result?.count ?? 0;
}

/** For rows of which there may be one for each validator. */
export async function insertInSlices<Table extends keyof Rows>(
  db: Queries,
  table: Table,
  rows: NonNullable<Rows[Table]>,
): Promise<void> {
  for (let first = 0; first < rows.length; first += ROWS_PER_SLICE) {
    await insertRows(db, { [table]: rows.slice(first, first + ROWS_PER_SLICE) });
  }
}

/** For a `numeric` column. A large number's own text would have an exponent. */
export function decimal(value: number | bigint): string {
  return BigInt(value).toString();
}

/** A row as `jsonb_populate_record` reads it. */
export function toColumns(row: object): Prisma.InputJsonObject {
  const columns = Object.entries(row).map(([field, value]) => [columnOf(field), toJson(value)]);
  return Object.fromEntries(columns);
}

function columnOf(field: string): string {
  return field.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
}

function toJson(value: unknown): unknown {
  if (value instanceof Uint8Array) return `\\x${asBuffer(value).toString("hex")}`;
  return typeof value === "bigint" ? value.toString() : value;
}
