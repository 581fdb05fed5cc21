import type { Slot, ValidatorIndex } from "../chain/units.ts";
import { Prisma } from "../db/client.ts";
import type { IndexReader } from "../index/view.ts";
import { fetchChunks, isAmong } from "./fetch-chunks.ts";
import { ROLLUP_CHUNK_SIZE, RollupChunkReader } from "./rollup-chunk.ts";
import type { ValidatorSet } from "./validator-set.ts";

/** Visits these validators' rows of these rollups, but for rows of zeros. The cells last until the next visit. */
export async function forEachRollupRow(
  { db }: IndexReader,
  validators: ValidatorSet,
  rollups: readonly Slot[],
  visit: (rollup: Slot, validator: ValidatorIndex, cells: Float64Array) => void,
): Promise<void> {
  if (rollups.length === 0) return;
  const select = Prisma.sql`SELECT last_slot, chunk, data FROM rollup_chunks WHERE ${isAmong(Prisma.sql`last_slot`, rollups)}`;
  const reader = new RollupChunkReader();
  for (const { owner, chunk, data } of await fetchChunks(db, select, validators.chunks(ROLLUP_CHUNK_SIZE))) {
    reader.open(data);
    validators.forEachInChunk(chunk, ROLLUP_CHUNK_SIZE, ROLLUP_CHUNK_SIZE, (row) => {
      const cells = reader.read(row);
      if (cells) visit(owner, chunk * ROLLUP_CHUNK_SIZE + row, cells);
    });
  }
}
