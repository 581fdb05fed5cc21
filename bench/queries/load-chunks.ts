import type { Bytes } from "../../core/bytes.ts";
import type { Database } from "../../core/db/client.ts";
import { required } from "../../core/errors.ts";
import { EPOCHS_PER_KEYFRAME, encodeKeyframe } from "../../core/ledger/keyframe.ts";
import { CHUNK_SIZE, encodeVoteChunk, NO_VOTE, VoteFlag, type VoteRecord } from "../../core/ledger/vote-chunk.ts";
import { ensurePartitions } from "../../worker/write/partitions.ts";
import { FIRST_DETAILED_EPOCH, HEAD_EPOCH, INCREMENTS, random, VALIDATORS } from "./year.ts";

const VARIANTS = 61;
const LAST_CHUNK = Math.floor((VALIDATORS - 1) / CHUNK_SIZE);

/** 1% of votes are missed, 2% name a wrong head and 3% are late. */
function voteOf(variant: number, increments: number, row: number): VoteRecord {
  if (increments === 0) return NO_VOTE;
  const draw = random.fraction("vote", variant, row);
  const duty = { flags: VoteFlag.active | VoteFlag.eligible, increments, inactivityScore: 0 };
  if (draw < 0.01) return { ...duty, inclusionDelay: 0 };
  const flags = duty.flags | VoteFlag.source | VoteFlag.target | (draw < 0.06 ? 0 : VoteFlag.head);
  return { ...duty, flags, inclusionDelay: draw >= 0.03 && draw < 0.06 ? 2 : 1 };
}

/** Fills vote_chunks and keyframe_chunks, and makes the whole year's partitions, which the planner has to weigh. */
export async function loadChunks(db: Database): Promise<void> {
  await ensurePartitions(
    db,
    Array.from({ length: HEAD_EPOCH + 1 }, (_, epoch) => epoch),
  );

  const votes: Bytes[] = Array.from({ length: VARIANTS }, (_, variant) =>
    encodeVoteChunk(
      INCREMENTS.map((increments, row) => voteOf(variant, increments, row)),
      0,
    ),
  );
  await db.$executeRaw`
    INSERT INTO vote_chunks (chunk, epoch, next_epoch_id, data)
    SELECT chunk, epoch, epoch + 2, variant.data
    FROM generate_series(${FIRST_DETAILED_EPOCH}::int, ${HEAD_EPOCH - 1}::int) epoch
    CROSS JOIN generate_series(0, ${LAST_CHUNK}::int) chunk
    JOIN unnest(${votes}::bytea[]) WITH ORDINALITY AS variant (data, number)
      ON number = 1 + (hashint4(epoch * 512 + chunk) & 2147483647) % ${VARIANTS}::int
    ORDER BY epoch, chunk`;

  const balances = Float64Array.from(INCREMENTS, (eth, row) => eth && eth * 1e9 + random.below(2e7, "balance", row));
  await db.$executeRaw`
    INSERT INTO keyframe_chunks (chunk, epoch, epoch_id, data)
    SELECT chunk, epoch, epoch + 1, ${required(encodeKeyframe(balances)[0], "a keyframe's chunk")}
    FROM generate_series(${FIRST_DETAILED_EPOCH}::int, ${HEAD_EPOCH}::int) epoch, generate_series(0, ${LAST_CHUNK}::int) chunk
    WHERE epoch % ${EPOCHS_PER_KEYFRAME}::int = 0`;
}
