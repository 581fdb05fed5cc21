import type { Bytes } from "../bytes.ts";
import type { EpochRange, Gwei, ValidatorIndex } from "../chain/units.ts";
import type { IndexReader } from "../index/view.ts";
import { decodeColumn, encodeColumns } from "./columns.ts";
import { isSince } from "./entry.ts";
import { readEpochChunks } from "./epoch-chunks.ts";
import { type EntryVisitor, forEachEntry } from "./read-entries.ts";
import type { ValidatorSet } from "./validator-set.ts";
import { CHUNK_SIZE } from "./vote-chunk.ts";

/** No balance is more than this many epochs of entries away from a stored one. Readers do not rely on the number. */
export const EPOCHS_PER_KEYFRAME = 64;

const KEYFRAME_CHUNKS = { name: "keyframe_chunks", ownerColumn: "epoch_id", decode: decodeColumn };

export function encodeKeyframe(balances: Float64Array): Bytes[] {
  return Array.from({ length: Math.ceil(balances.length / CHUNK_SIZE) }, (_, chunk) =>
    encodeColumns([balances.subarray(chunk * CHUNK_SIZE, (chunk + 1) * CHUNK_SIZE)]),
  );
}

export interface LedgerVisitor {
  /** Called first, for each validator that existed at the keyframe. */
  opening(validator: ValidatorIndex, balance: Gwei): void;
  entry: EntryVisitor;
}

/**
 * Reads the latest keyframe at or before `fromEpoch`, and every entry from there to the end of `toEpoch`.
 * The epochs must lie in one covered range, which always begins with a keyframe.
 */
export async function readFromKeyframe(
  reader: IndexReader,
  validators: ValidatorSet,
  { fromEpoch, toEpoch }: EpochRange,
  visitor: LedgerVisitor,
): Promise<void> {
  const keyframe = await reader.db.epoch.findFirstOrThrow({
    where: { canonical: true, hasKeyframe: true, epoch: { lte: fromEpoch } },
    orderBy: { epoch: "desc" },
    select: { id: true, epoch: true, openingSlot: true },
  });
  const chunksOf = await readEpochChunks(reader, KEYFRAME_CHUNKS, [keyframe], validators);
  for (const [chunk, balances] of chunksOf(keyframe)) {
    validators.forEachInChunk(chunk, CHUNK_SIZE, balances.length, (row) =>
      visitor.opening(chunk * CHUNK_SIZE + row, balances.get(row)),
    );
  }
  await forEachEntry(reader, validators, { fromEpoch: keyframe.epoch, toEpoch }, (entry) => {
    if (isSince(entry, keyframe.openingSlot)) visitor.entry(entry);
  });
}
