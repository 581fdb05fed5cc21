import type { EpochRange } from "../chain/units.ts";
import type { Row } from "../db/client.ts";
import type { IndexReader } from "../index/view.ts";
import { type RewardInputs, RewardTable } from "./attestation-rewards.ts";
import { type ChunkTable, type Owner, readEpochChunks } from "./epoch-chunks.ts";
import type { ValidatorSet } from "./validator-set.ts";
import { CHUNK_SIZE, VoteChunk } from "./vote-chunk.ts";

/** Keeps a read to some megabytes at a time. */
const CHUNKS_PER_QUERY = 8192;
/** Applies to a read of all validators too, whose number of chunks is not known beforehand. */
const LEAST_EPOCHS_PER_QUERY = 16;

/** What it takes to work out rewards and duties. */
type Settlement = RewardInputs & Pick<Row.Settlement, "nextEpochId" | "shufflingSeed" | "duties" | "inclusionsKnown">;

export interface SettledVotes {
  settlement: Settlement;
  table: RewardTable;
  chunk: number;
  votes: VoteChunk;
}

const VOTE_CHUNKS: ChunkTable<VoteChunk> = {
  name: "vote_chunks",
  ownerColumn: "next_epoch_id",
  decode: (data) => new VoteChunk(data),
};

/**
 * Chunks just after an anchor state are `partial`: a replay from an earlier state rewrites them, to add the inclusion
 * delays.
 */
function ownerOf({ nextEpochId, epoch, inclusionsKnown }: Settlement): Owner {
  return { id: nextEpochId, epoch, partial: !inclusionsKnown };
}

/** A reward table caches the rewards of each distinct vote, of which an epoch has a few hundred. */
const BYTES_PER_TABLE = 32 * 1024;

function rewardTableOf({ spec, decodedCache }: IndexReader, settlement: Settlement): RewardTable {
  const key = `rewards ${settlement.epoch} ${settlement.nextEpochId}`;
  const kept = decodedCache?.get<{ table: RewardTable; byteLength: number }>(key);
  if (kept) return kept.table;
  const table = new RewardTable(spec, settlement);
  decodedCache?.set(key, { table, byteLength: BYTES_PER_TABLE });
  return table;
}

/** The vote chunks of the settlements at the ends of these epochs, by epoch and then by chunk. */
export async function* readVoteChunks(
  reader: IndexReader,
  validators: ValidatorSet,
  { fromEpoch, toEpoch }: EpochRange,
): AsyncGenerator<SettledVotes> {
  const step = Math.max(LEAST_EPOCHS_PER_QUERY, Math.floor(CHUNKS_PER_QUERY / validators.chunkCount(CHUNK_SIZE)));
  for (let first = fromEpoch; first <= toEpoch; first += step) {
    const last = Math.min(toEpoch, first + step - 1);
    const settlements = await reader.db.$queryRaw<Settlement[]>`
      SELECT epoch, next_epoch_id AS "nextEpochId", finality_delay AS "finalityDelay", active_stake AS "activeStake",
        source_stake AS "sourceStake", target_stake AS "targetStake", head_stake AS "headStake",
        shuffling_seed AS "shufflingSeed", duties, inclusions_known AS "inclusionsKnown"
      FROM canonical_settlements WHERE epoch BETWEEN ${first} AND ${last}
      ORDER BY epoch`;
    const chunksOf = await readEpochChunks(reader, VOTE_CHUNKS, settlements.map(ownerOf), validators);
    for (const settlement of settlements) {
      if (!settlement.inclusionsKnown) reader.onPartialVotes?.();
      const table = rewardTableOf(reader, settlement);
      for (const [chunk, votes] of chunksOf(ownerOf(settlement))) yield { settlement, table, chunk, votes };
    }
  }
}
