import { z } from "zod";
import { toHex } from "../../../../../core/bytes.ts";
import { required } from "../../../../../core/errors.ts";
import { MOST_SKIPPED_COUNTED } from "../../../shared/limits.ts";
import { charge } from "../../http/request-context.ts";
import { wholeNumber } from "../common/inputs.ts";
import { hex, integer, time } from "../common/outputs.ts";
import { pageInput } from "../common/paging.ts";
import { rest } from "../trpc.ts";
import { coveredPageOf } from "./paging.ts";
import {
  coverage,
  coverageOf,
  coversPeriod,
  requireShard,
  type ShardView,
  shardInput,
  shardProcedure,
} from "./procedure.ts";
import { BODIES_BY_ROOT, collationSummary, summarize } from "./summaries.ts";

/** A page of the grid has no more cells than this, however many shards there are. */
const MOST_CELLS = 4096;
/** A page of the grid costs one more unit of the rate limit for this many cells. */
const CELLS_PER_UNIT = 250;

const managerOutput = z.object({
  address: hex,
  chain_id: z.string().nullable().describe("In decimal. Null until the execution node has answered."),
  demo: z.boolean(),
  start_block: integer,
  shard_count: integer,
  period_length: integer.describe("In blocks."),
  committee_size: integer,
  quorum: integer,
  notary_lockup: integer.describe("In periods."),
  provider_head: z.object({ block_number: integer, first_seen: time }).nullable(),
  notice: z.string().nullable().describe("Why following has stalled, if it has."),
  skipped_logs: integer.describe(`The count stops at ${MOST_SKIPPED_COUNTED}.`),
  coverage,
});
export type Manager = z.infer<typeof managerOutput>;

export const managerProcedure = shardProcedure
  .meta(rest("/v1/shard_manager", "The contract whose collations are indexed, and how far"))
  .input(z.void())
  .output(managerOutput)
  .query(async ({ ctx: { shards } }) => {
    const { tipBlock, tipSeenAt, ...manager } = shards.manager;
    return {
      address: toHex(manager.address),
      chain_id: manager.chainId,
      demo: manager.demo,
      start_block: manager.firstBlock,
      shard_count: manager.shardCount,
      period_length: manager.periodLength,
      committee_size: manager.committeeSize,
      quorum: manager.quorum,
      notary_lockup: manager.notaryLockup,
      provider_head:
        tipBlock !== null && tipSeenAt ? { block_number: tipBlock, first_seen: tipSeenAt.toISOString() } : null,
      notice: manager.notice,
      skipped_logs: await shards.db.skippedLog.count({ take: MOST_SKIPPED_COUNTED }),
      coverage: coverageOf(shards),
    };
  });

const shardTotals = z.object({
  shard: integer,
  collations: integer,
  chain_length: integer.describe("Its canonical collations."),
  head_period: integer.nullable(),
  available: integer.describe("The canonical collations that have a body. The next two are sums over these."),
  chain_bytes: integer,
  transactions: integer,
});
export type ShardTotals = z.infer<typeof shardTotals>;

function readTotals({ db }: ShardView, first: number, last: number): Promise<ShardTotals[]> {
  return db.$queryRaw<ShardTotals[]>`
    SELECT shard, coalesce(collations, 0) AS collations, coalesce(chain_length, 0) AS chain_length,
      (SELECT max(period) FROM collations c WHERE c.shard = shards.shard AND canonical) AS head_period,
      coalesce(available, 0)::int AS available, coalesce(bytes, 0)::float8 AS chain_bytes,
      coalesce(transactions, 0)::float8 AS transactions
    FROM generate_series(${first}::int, ${last}::int) AS shards (shard)
    LEFT JOIN shard_totals USING (shard)
    LEFT JOIN (
      SELECT shard, count(*) AS available, sum(size) AS bytes, sum(transaction_count) AS transactions
      FROM ${BODIES_BY_ROOT} bodies JOIN collations ON body_root = root
      WHERE canonical AND shard BETWEEN ${first} AND ${last} GROUP BY shard
    ) loads USING (shard)
    ORDER BY shard`;
}

/** The period of the best collation that has a body, as all its ancestors do. The walk visits one row for each body. */
async function findAvailableHead({ db }: ShardView, shard: number): Promise<number | null> {
  const [head] = await db.$queryRaw<{ period: number }[]>`
    WITH RECURSIVE reached (period, score) AS (
      SELECT period, score FROM collations WHERE shard = ${shard} AND score = 1
        AND EXISTS (SELECT FROM collation_bodies WHERE body_root IN (patricia_root, merkle_root))
      UNION ALL
      SELECT child.period, child.score FROM reached JOIN collations child ON child.parent_period = reached.period
      WHERE shard = ${shard} AND EXISTS (SELECT FROM collation_bodies WHERE body_root IN (patricia_root, merkle_root))
    )
    SELECT period FROM reached ORDER BY score DESC, period LIMIT 1`;
  return head?.period ?? null;
}

export const listShards = shardProcedure
  .meta({ ...rest("/v1/shards", "Each shard's chain size and load"), cost: 5, csv: true })
  .input(z.void())
  .output(z.object({ data: z.array(shardTotals), coverage }))
  .query(async ({ ctx: { shards } }) => ({
    data: await readTotals(shards, 0, shards.manager.shardCount - 1),
    coverage: coverageOf(shards),
  }));

const availableHead = integer
  .nullable()
  .describe("The best CollationAdded candidate that is available with all its ancestors.");

export const getShard = shardProcedure
  .meta({ ...rest("/v1/shards/{shard}", "One shard's chain size, load and head"), cost: 5 })
  .input(shardInput)
  .output(z.object({ data: shardTotals.extend({ available_head_period: availableHead }), coverage }))
  .query(async ({ ctx: { shards }, input: { shard } }) => {
    requireShard(shards, shard);
    const totals = required((await readTotals(shards, shard, shard))[0], "the shard's totals");
    const data = { ...totals, available_head_period: await findAvailableHead(shards, shard) };
    return { data, coverage: coverageOf(shards) };
  });

const periodRow = z.object({
  period: integer,
  complete: z
    .boolean()
    .describe("Whether all its blocks are indexed. If not, a shard may have a header that is not here."),
  collations: z.array(collationSummary),
});
export type PeriodRow = z.infer<typeof periodRow>;

export const listPeriods = shardProcedure
  .meta({ ...rest("/v1/shard_periods", "Every shard's collation, period by period, latest first"), cost: 5 })
  .input(
    pageInput().extend({
      limit: wholeNumber(1, 100).default(25).describe(`Fewer come if they would cover over ${MOST_CELLS} collations.`),
    }),
  )
  .output(coveredPageOf(periodRow))
  .query(async ({ ctx: { shards }, input: { cursor, limit } }) => {
    const covered = coverageOf(shards);
    if (!covered) return { data: [], next_cursor: null, coverage: covered };
    const last = Math.min(cursor ?? covered.last_period, covered.last_period);
    const most = Math.min(limit, Math.floor(MOST_CELLS / shards.manager.shardCount));
    const first = Math.max(covered.first_period, last - most + 1);
    const rows = await shards.db.collation.findMany({
      where: { period: { gte: first, lte: last } },
      orderBy: [{ period: "asc" }, { shard: "asc" }],
    });
    await charge(Math.floor(rows.length / CELLS_PER_UNIT));
    const byPeriod = Map.groupBy(await summarize(shards, rows), ({ period }) => period);
    const data = Array.from({ length: last - first + 1 }, (_, back) => last - back).map((period) => ({
      period,
      complete: coversPeriod(shards, period),
      collations: byPeriod.get(period) ?? [],
    }));
    return { data, next_cursor: first > covered.first_period ? String(first - 1) : null, coverage: covered };
  });
