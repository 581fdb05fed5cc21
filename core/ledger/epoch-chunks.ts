import type { Epoch } from "../chain/units.ts";
import { Prisma } from "../db/client.ts";
import { type Cacheable, MAX_CACHED_PER_READ } from "../index/decoded-cache.ts";
import type { IndexReader } from "../index/view.ts";
import { fetchChunks } from "./fetch-chunks.ts";
import type { ValidatorSet } from "./validator-set.ts";
import { CHUNK_SIZE } from "./vote-chunk.ts";

/** Vote chunks or keyframe chunks. */
export interface ChunkTable<Decoded> {
  name: string;
  ownerColumn: string;
  decode(data: Uint8Array): Decoded;
}

/** The settlement or keyframe, on one branch, that a set of chunks belongs to. */
export interface Owner {
  id: number;
  epoch: Epoch;
  /** A later replay may rewrite its chunks, so they are never cached. */
  partial?: boolean;
}

/**
 * Fetches the chunks that hold these validators, for each owner whose chunks are not cached. Owners must ascend by
 * epoch. Returns a function that iterates over one owner's chunks in order. In a large read they are decoded lazily.
 */
export async function readEpochChunks<Decoded extends Cacheable>(
  { db, decodedCache }: IndexReader,
  table: ChunkTable<Decoded>,
  owners: readonly Owner[],
  validators: ValidatorSet,
): Promise<(owner: Owner) => Iterable<[chunk: number, Decoded]>> {
  const cache = owners.length * validators.chunkCount(CHUNK_SIZE) <= MAX_CACHED_PER_READ ? decodedCache : undefined;
  const keyOf = ({ id, epoch }: Owner, chunk: number) => `${table.name} ${epoch} ${id} ${chunk}`;

  const kept = new Map<number, [number, Decoded][]>();
  const wanted = cache ? validators.chunkNumbers(CHUNK_SIZE) : [];
  for (const owner of cache ? owners : []) {
    // The cache may hold the rewritten chunks, from a newer database snapshot than ours.
    if (owner.partial) continue;
    const found: [number, Decoded][] = [];
    for (const chunk of wanted) {
      const decoded = cache?.get<Decoded>(keyOf(owner, chunk));
      if (decoded) found.push([chunk, decoded]);
    }
    if (found.length === wanted.length) kept.set(owner.id, found);
  }

  const missing = owners.filter(({ id }) => !kept.has(id));
  const [first, last] = [missing[0], missing.at(-1)];
  const select = Prisma.raw(`SELECT ${table.ownerColumn}, chunk, data FROM ${table.name}`);
  const rows =
    first && last
      ? await fetchChunks(
          db,
          Prisma.sql`${select} WHERE epoch BETWEEN ${first.epoch} AND ${last.epoch}`,
          validators.chunks(CHUNK_SIZE),
        )
      : [];
  const fetched = Map.groupBy(
    rows.sort((a, b) => a.chunk - b.chunk),
    (row) => row.owner,
  );
  return (owner) =>
    kept.get(owner.id) ??
    (fetched.get(owner.id) ?? []).values().map(({ chunk, data }): [number, Decoded] => {
      const decoded = table.decode(data);
      if (!owner.partial) cache?.set(keyOf(owner, chunk), decoded);
      return [chunk, decoded];
    });
}
