import type { EpochRange } from "../chain/units.ts";
import { Prisma, type Row } from "../db/client.ts";
import type { IndexReader } from "../index/view.ts";
import { type RewardInputs, RewardTable } from "./attestation-rewards.ts";
import { fetchChunks } from "./fetch-chunks.ts";
import type { ValidatorSet } from "./validator-set.ts";
import { CHUNK_SIZE, VoteChunk } from "./vote-chunk.ts";

/** Keeps a read to some megabytes at a time. */
const CHUNKS_PER_QUERY = 8192;
/** Even for a read of all validators, whose number of chunks is not known beforehand. */
const LEAST_EPOCHS_PER_QUERY = 16;

/** What it takes to work out rewards and duties. */
type Settlement = RewardInputs & Pick<Row.Settlement, "nextEpochId" | "shufflingSeed" | "duties">;

export interface SettledVotes {
  settlement: Settlement;
  table: RewardTable;
  chunk: number;
  votes: VoteChunk;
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
        shuffling_seed AS "shufflingSeed", duties
      FROM settlements
      WHERE epoch BETWEEN ${first} AND ${last} AND (SELECT canonical FROM epochs WHERE id = next_epoch_id)
      ORDER BY epoch`;
    if (settlements.length === 0) continue;
    const rows = await fetchChunks(
      reader.db,
      Prisma.sql`SELECT next_epoch_id, chunk, data FROM vote_chunks WHERE epoch BETWEEN ${first} AND ${last}`,
      validators.chunks(CHUNK_SIZE),
    );
    const bySettlement = Map.groupBy(
      rows.sort((a, b) => a.chunk - b.chunk),
      (row) => row.owner,
    );
    for (const settlement of settlements) {
      const table = new RewardTable(reader.spec, settlement);
      for (const { chunk, data } of bySettlement.get(settlement.nextEpochId) ?? []) {
        yield { settlement, table, chunk, votes: new VoteChunk(data) };
      }
    }
  }
}
