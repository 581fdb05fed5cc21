import { Prisma, type Queries } from "../db/client.ts";

export interface StoredChunk {
  /** The key of the settlement, keyframe or rollup that the chunk is part of. */
  owner: number;
  chunk: number;
  data: Uint8Array;
}

const HEADER_BYTES = 12;

/**
 * Runs a query for an owner, a chunk number and data, and gives its rows in no particular order.
 * They travel as one value, since the client spends far longer on a row than Postgres does.
 */
export async function fetchChunks(db: Queries, select: Prisma.Sql): Promise<StoredChunk[]> {
  const [row] = await db.$queryRaw<{ packed: string | null }[]>(Prisma.sql`
    SELECT encode(string_agg(int4send(owner) || int4send(chunk) || int4send(length(data)) || data, ''), 'hex') AS packed
    FROM (${select}) AS chunks (owner, chunk, data)`);
  const packed = Buffer.from(row?.packed ?? "", "hex");
  const chunks: StoredChunk[] = [];
  for (let start = 0; start < packed.length; ) {
    const end = start + HEADER_BYTES + packed.readInt32BE(start + 8);
    const data = packed.subarray(start + HEADER_BYTES, end);
    chunks.push({ owner: packed.readInt32BE(start), chunk: packed.readInt32BE(start + 4), data });
    start = end;
  }
  return chunks;
}
