import type { Bytes } from "../bytes.ts";
import type { Epoch, Gwei, ValidatorIndex } from "../chain/units.ts";
import type { IndexReader } from "../index/view.ts";
import { decodeColumn, encodeColumns } from "./columns.ts";
import type { ValidatorSet } from "./validator-set.ts";
import { CHUNK_SIZE } from "./vote-chunk.ts";

/** No balance is more than this many epochs of entries away from a stored one. Readers do not rely on the number. */
export const EPOCHS_PER_KEYFRAME = 64;

export function encodeKeyframe(balances: Float64Array): Bytes[] {
  return Array.from({ length: Math.ceil(balances.length / CHUNK_SIZE) }, (_, chunk) =>
    encodeColumns([balances.subarray(chunk * CHUNK_SIZE, (chunk + 1) * CHUNK_SIZE)]),
  );
}

/** Visits the opening balances of the latest keyframe at or before `epoch`, which must be covered; returns its epoch. */
export async function readKeyframe(
  { db }: IndexReader,
  validators: ValidatorSet,
  epoch: Epoch,
  visit: (validator: ValidatorIndex, balance: Gwei) => void,
): Promise<Epoch> {
  const keyframe = await db.epoch.findFirstOrThrow({
    where: { canonical: true, hasKeyframe: true, epoch: { lte: epoch } },
    orderBy: { epoch: "desc" },
    select: { id: true, epoch: true },
  });
  const chunks = await db.keyframeChunk.findMany({
    where: { chunk: validators.chunks(CHUNK_SIZE), epoch: keyframe.epoch, epochId: keyframe.id },
  });
  for (const { chunk, data } of chunks) {
    const balances = decodeColumn(data);
    validators.forEachInChunk(chunk, CHUNK_SIZE, balances.length, (row) =>
      visit(chunk * CHUNK_SIZE + row, balances.get(row)),
    );
  }
  return keyframe.epoch;
}
