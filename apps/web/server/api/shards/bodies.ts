import { z } from "zod";
import { toHex } from "../../../../../core/bytes.ts";
import { splitBlobs } from "../../../../../core/shards/body.ts";
import { decodeTransaction } from "../../../../../core/shards/transaction.ts";
import { NotIndexedError } from "../../http/errors.ts";
import { bigInteger, hex, hexOrNull, integer } from "../common/outputs.ts";
import { pageInput, pageOf } from "../common/paging.ts";
import { rest } from "../trpc.ts";
import { collationInput, requireCollation } from "./collations.ts";
import { type ShardView, shardProcedure } from "./procedure.ts";
import { findBodies } from "./summaries.ts";

const transaction = z.object({
  nonce: bigInteger,
  gas_price: bigInteger.describe("In wei, as is the value."),
  gas: bigInteger,
  to: hex.nullable().describe("Null if it creates a contract."),
  value: bigInteger,
  input: hex,
  v: bigInteger,
  r: bigInteger,
  s: bigInteger,
});

const blob = z.object({
  position: integer,
  skip_evm: z.boolean(),
  data: hex,
  transaction: transaction.nullable().describe("Null unless the data is a legacy RLP transaction."),
});
export type CollationBlob = z.infer<typeof blob>;

async function requireBody(view: ShardView, id: z.infer<typeof collationInput>): Promise<Uint8Array> {
  const [found] = (await findBodies(view, [(await requireCollation(view, id)).bodyRoot])).values();
  if (!found) throw new NotIndexedError("The body of this collation");
  return (await view.db.collationBody.findFirstOrThrow({ where: { digest: found.digest } })).bytes;
}

function describeTransaction(data: Uint8Array): z.infer<typeof transaction> | null {
  const decoded = decodeTransaction(data);
  return (
    decoded && {
      nonce: String(decoded.nonce),
      gas_price: String(decoded.gasPrice),
      gas: String(decoded.gas),
      to: hexOrNull(decoded.to),
      value: String(decoded.value),
      input: toHex(decoded.input),
      v: String(decoded.v),
      r: String(decoded.r),
      s: String(decoded.s),
    }
  );
}

export const getBody = shardProcedure
  .meta({ ...rest("/v1/shards/{shard}/collations/{period}/body", "A collation's body, as it was imported"), cost: 5 })
  .input(collationInput)
  .output(z.object({ data: hex }))
  .query(async ({ ctx, input }) => ({ data: toHex(await requireBody(ctx.shards, input)) }));

export const listBlobs = shardProcedure
  .meta(rest("/v1/shards/{shard}/collations/{period}/blobs", "The blobs and transactions in a collation's body"))
  .meta({ cost: 5, csv: true })
  .input(pageInput().extend(collationInput.shape))
  .output(pageOf(blob))
  .query(async ({ ctx, input: { cursor = 0, limit, ...id } }) => {
    const blobs = splitBlobs(await requireBody(ctx.shards, id));
    const data = blobs.slice(cursor, cursor + limit).map(({ data, skipEvm }, offset) => ({
      position: cursor + offset,
      skip_evm: skipEvm,
      data: toHex(data),
      transaction: describeTransaction(data),
    }));
    return { data, next_cursor: cursor + limit < blobs.length ? String(cursor + limit) : null };
  });
