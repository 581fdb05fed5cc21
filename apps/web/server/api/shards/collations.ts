import { z } from "zod";
import { toHex } from "../../../../../core/bytes.ts";
import type { Row } from "../../../../../core/db/client.ts";
import { required } from "../../../../../core/errors.ts";
import { CANDIDATE_ORDER, IS_CANDIDATE } from "../../../../../core/shards/candidates.ts";
import { doesNotExist, NotIndexedError } from "../../http/errors.ts";
import { wholeNumber } from "../common/inputs.ts";
import { hex, hexOrNull, integer } from "../common/outputs.ts";
import { pageInput, readPage } from "../common/paging.ts";
import { rest } from "../trpc.ts";
import { coveredPageOf, pairKey, pairPageInput } from "./paging.ts";
import { coverageOf, coversPeriod, requireShard, type ShardView, shardInput, shardProcedure } from "./procedure.ts";
import { collationSummary, summarize } from "./summaries.ts";

export const collationInput = shardInput.extend({ period: wholeNumber() });

export async function requireCollation(
  view: ShardView,
  { shard, period }: z.infer<typeof collationInput>,
): Promise<Row.Collation> {
  requireShard(view, shard);
  const found = await view.db.collation.findFirst({ where: { shard, period } });
  if (found) return found;
  if (coversPeriod(view, period)) throw doesNotExist(`Shard ${shard} has no collation in period ${period}`);
  throw new NotIndexedError(`Some or all of period ${period}`);
}

async function answerPage(view: ShardView, page: { rows: Row.Collation[]; next_cursor: string | null }) {
  return { data: await summarize(view, page.rows), next_cursor: page.next_cursor, coverage: coverageOf(view) };
}

export const listCollations = shardProcedure
  .meta({ ...rest("/v1/shards/{shard}/collations", "A shard's collations, latest first"), cost: 2, csv: true })
  .input(
    pageInput().extend({
      ...shardInput.shape,
      canonical: z.boolean().optional().describe("Only the shard's chain, or only the rest."),
    }),
  )
  .output(coveredPageOf(collationSummary))
  .query(async ({ ctx: { shards }, input: { shard, canonical, cursor, limit } }) => {
    requireShard(shards, shard);
    const where = { shard, canonical, period: { lte: cursor } };
    const fetch = (take: number) => shards.db.collation.findMany({ where, orderBy: { period: "desc" }, take });
    return answerPage(shards, await readPage(limit, ({ period }) => period, fetch));
  });

export const listCandidates = shardProcedure
  .meta(rest("/v1/shards/{shard}/candidates", "A shard's CollationAdded headers, in the order to try them as its head"))
  .meta({ cost: 2, csv: true })
  .input(pairPageInput.extend(shardInput.shape))
  .output(coveredPageOf(collationSummary))
  .query(async ({ ctx: { shards }, input: { shard, cursor, limit } }) => {
    requireShard(shards, shard);
    const from = cursor && { score: { lte: cursor[0] }, NOT: { score: cursor[0], period: { lt: cursor[1] } } };
    const where = { shard, ...(from ?? IS_CANDIDATE) };
    const fetch = (take: number) => shards.db.collation.findMany({ where, orderBy: CANDIDATE_ORDER, take });
    return answerPage(shards, await readPage(limit, ({ score, period }) => pairKey(score ?? 0, period), fetch));
  });

const collation = collationSummary.extend({
  hash: hex.nullable().describe("The header's. For Prysm it is the unsigned header's, as no log has the signature."),
  log_index: integer,
  transaction_hash: hex,
  elected_block_number: integer.nullable(),
  voters: z.array(z.object({ notary: hex, block_number: integer })).describe("In order, and once for each seat held."),
  parent_hash: hex.nullable().describe("This and the rest are CollationAdded's."),
  period_start_hash: hex.nullable(),
  state_root: hex.nullable(),
  receipt_root: hex.nullable(),
  signature: hex.nullable(),
});
export type Collation = z.infer<typeof collation>;

export const getCollation = shardProcedure
  .meta(rest("/v1/shards/{shard}/collations/{period}", "A collation's header and votes"))
  .input(collationInput)
  .output(z.object({ data: collation }))
  .query(async ({ ctx: { shards }, input }) => {
    const row = await requireCollation(shards, input);
    const [summary] = await summarize(shards, [row]);
    const votes = await shards.db.collationVote.findMany({
      where: input,
      orderBy: [{ block: "asc" }, { logIndex: "asc" }],
    });
    const data = {
      ...required(summary, "the collation's summary"),
      hash: hexOrNull(row.hash),
      log_index: row.logIndex,
      transaction_hash: toHex(row.transactionHash),
      elected_block_number: row.electedBlock,
      voters: votes.map(({ notary, block }) => ({ notary: toHex(notary), block_number: block })),
      parent_hash: hexOrNull(row.parentHash),
      period_start_hash: hexOrNull(row.periodStartHash),
      state_root: hexOrNull(row.stateRoot),
      receipt_root: hexOrNull(row.receiptRoot),
      signature: hexOrNull(row.signature),
    };
    return { data };
  });
