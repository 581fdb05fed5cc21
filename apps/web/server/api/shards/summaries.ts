import { z } from "zod";
import { type Bytes, toHex } from "../../../../../core/bytes.ts";
import { Prisma, type Row } from "../../../../../core/db/client.ts";
import { blocksOf } from "../../../../../core/shards/manager.ts";
import { hex, hexOrNull, integer } from "../common/outputs.ts";
import type { ShardView } from "./procedure.ts";

/** One body for each root. Bodies that differ only in zero padding share a root, and the shortest is taken. */
export const BODIES_BY_ROOT = Prisma.sql`(
  SELECT DISTINCT ON (root) * FROM (
    SELECT patricia_root AS root, 'patricia' AS root_kind, digest, size, blob_count, transaction_count FROM collation_bodies
    UNION ALL
    SELECT merkle_root, 'merkle', digest, size, blob_count, transaction_count FROM collation_bodies
  ) roots ORDER BY root, size)`;

const body = z.object({
  root_kind: z.enum(["patricia", "merkle"]).describe("Which of its two roots the header names."),
  size: integer.describe("In bytes."),
  blob_count: integer,
  transaction_count: integer,
});
type FoundBody = z.infer<typeof body> & { root: Bytes; digest: Bytes };

export const collationSummary = z.object({
  shard: integer,
  period: integer,
  dialect: z.enum(["vmc_rlp", "vmc_flat", "vyper", "prysm"]),
  status: z
    .enum(["canonical", "voting", "unelected", "forked"])
    .describe("Canonical is elected, or for CollationAdded the best candidate or an ancestor of it."),
  block_number: integer,
  body_root: hex.describe("The chunk root, or for CollationAdded the transaction root."),
  proposer: hex.nullable().describe("For CollationAdded the coinbase. Null if a Vyper contract would not tell."),
  votes: integer.nullable().describe("Null for CollationAdded, which has a score instead."),
  score: integer.nullable(),
  is_new_head: z.boolean().nullable().describe("As the contract logged it."),
  parent_period: integer.nullable().describe("Null without a parent, or if that is not indexed."),
  body: body.nullable().describe("Null unless the collation is available, by an imported body that has its root."),
});
export type CollationSummary = z.infer<typeof collationSummary>;

export async function findBodies({ db }: ShardView, roots: readonly Bytes[]): Promise<Map<string, FoundBody>> {
  const literals = roots.map((root) => toHex(root).replace("0x", "\\x"));
  const rows = await db.$queryRaw<FoundBody[]>`
    SELECT * FROM ${BODIES_BY_ROOT} bodies WHERE root = ANY(${literals}::text[]::bytea[])`;
  return new Map(rows.map((row) => [toHex(row.root), row]));
}

function statusOf({ manager }: ShardView, { canonical, score, period }: Row.Collation): CollationSummary["status"] {
  if (canonical) return "canonical";
  if (score !== null) return "forked";
  return blocksOf(manager, period).lastBlock > (manager.lastBlock ?? -1) ? "voting" : "unelected";
}

export async function summarize(view: ShardView, rows: readonly Row.Collation[]): Promise<CollationSummary[]> {
  const bodies = await findBodies(
    view,
    rows.map(({ bodyRoot }) => bodyRoot),
  );
  return rows.map((row) => ({
    shard: row.shard,
    period: row.period,
    dialect: row.dialect,
    status: statusOf(view, row),
    block_number: row.block,
    body_root: toHex(row.bodyRoot),
    proposer: hexOrNull(row.proposer),
    votes: row.score === null ? row.votes : null,
    score: row.score,
    is_new_head: row.isNewHead,
    parent_period: row.parentPeriod,
    body: bodies.get(toHex(row.bodyRoot)) ?? null,
  }));
}
