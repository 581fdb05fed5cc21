import { z } from "zod";
import { toHex } from "../../../../../core/bytes.ts";
import type { Row } from "../../../../../core/db/client.ts";
import { hex, integer } from "../common/outputs.ts";
import { readPage } from "../common/paging.ts";
import { rest } from "../trpc.ts";
import { coveredPageOf, logKey, logsFrom, pairPageInput } from "./paging.ts";
import { coverageOf, shardProcedure } from "./procedure.ts";

const skippedLog = z.object({
  block_number: integer,
  log_index: integer,
  transaction_hash: hex,
  reason: z.string(),
  topics: z.array(hex),
  data: hex.describe("Its start, if data_length is more."),
  data_length: integer,
});
export type SkippedLog = z.infer<typeof skippedLog>;

export const listSkipped = shardProcedure
  .meta(
    rest("/v1/shard_manager/skipped_logs", "The contract's logs that are malformed or break its rules, latest first"),
  )
  .meta({ cost: 2, csv: true })
  .input(pairPageInput)
  .output(coveredPageOf(skippedLog))
  .query(async ({ ctx: { shards }, input: { cursor, limit } }) => {
    const { rows, next_cursor } = await readPage<Row.SkippedLog>(limit, logKey, (take) =>
      shards.db.skippedLog.findMany({ ...logsFrom(cursor), take }),
    );
    const data = rows.map((row) => ({
      block_number: row.block,
      log_index: row.logIndex,
      transaction_hash: toHex(row.transactionHash),
      reason: row.reason,
      topics: row.topics,
      data: toHex(row.data),
      data_length: row.dataLength,
    }));
    return { data, next_cursor, coverage: coverageOf(shards) };
  });
