import { Prisma, type Queries } from "../db/client.ts";

export interface StoredChunk {
  /** The key of the settlement, keyframe, rollup or block that the data belongs to. */
  owner: number;
  chunk: number;
  data: Uint8Array;
}

export interface ChunkFilter {
  /** A FROM clause with a row for each batch of chunks, or nothing for one batch. */
  batches: Prisma.Sql;
  /** Whether the column `chunk` is in the batch. */
  condition: Prisma.Sql;
}

const HEADER_BYTES = 12;
/**
 * Limits the size of a batch: values of many megabytes cost several times as much per byte, in Postgres and in Node.
 */
const CHUNKS_PER_BATCH = 32;

const ANY_CHUNK: ChunkFilter = { batches: Prisma.empty, condition: Prisma.sql`true` };

export function chunksBetween(first: number, last: number): ChunkFilter {
  return { batches: Prisma.empty, condition: Prisma.sql`chunk BETWEEN ${first} AND ${last}` };
}

export function chunksAmong(chunks: readonly number[]): ChunkFilter {
  if (chunks.length <= CHUNKS_PER_BATCH)
    return { batches: Prisma.empty, condition: isAmong(Prisma.sql`chunk`, chunks) };
  // OFFSET 0 hides the list from the planner, which would otherwise spend time on each of its items.
  return {
    batches: Prisma.sql`FROM (SELECT ${integerArray(chunks)} AS wanted OFFSET 0) AS list,
      generate_series(1, cardinality(wanted), ${CHUNKS_PER_BATCH}::int) AS start`,
    condition: Prisma.sql`chunk = ANY(wanted[start : start + ${CHUNKS_PER_BATCH - 1}::int])`,
  };
}

/** Sent as one text parameter, because Prisma is slow to serialise an array item by item. */
export function integerArray(integers: readonly number[]): Prisma.Sql {
  return Prisma.sql`${`{${integers.join()}}`}::int[]`;
}

/** Uses `=` for a single value: Postgres reuses one plan for that, but plans each `= ANY` list anew. */
export function isAmong(column: Prisma.Sql, integers: readonly number[]): Prisma.Sql {
  return integers.length === 1
    ? Prisma.sql`${column} = ${integers[0]}::int`
    : Prisma.sql`${column} = ANY(${integerArray(integers)})`;
}

/**
 * Runs a query for an owner, a chunk number and data, and gives its rows in no particular order.
 * Each batch travels as one value, since the client spends far longer on a row than Postgres does.
 */
export async function fetchChunks(db: Queries, select: Prisma.Sql, filter = ANY_CHUNK): Promise<StoredChunk[]> {
  const batches = await db.$queryRaw<{ packed: string | null }[]>(Prisma.sql`
    SELECT (
      SELECT encode(string_agg(int4send(owner) || int4send(chunk) || int4send(length(data)) || data, ''), 'base64')
      FROM (${select}) AS chunks (owner, chunk, data) WHERE ${filter.condition}
    ) AS packed ${filter.batches}`);
  const chunks: StoredChunk[] = [];
  for (const batch of batches) {
    const packed = Buffer.from(batch.packed ?? "", "base64");
    for (let start = 0; start < packed.length; ) {
      const length = packed.readInt32BE(start + 8);
      const data = new Uint8Array(packed.buffer, packed.byteOffset + start + HEADER_BYTES, length);
      chunks.push({ owner: packed.readInt32BE(start), chunk: packed.readInt32BE(start + 4), data });
      start += HEADER_BYTES + length;
    }
  }
  return chunks;
}
