import type { EpochRange } from "../chain/units.ts";
import type { Row } from "../db/client.ts";
import { findSettlements } from "../index/canonical.ts";
import type { IndexReader } from "../index/view.ts";
import { RewardTable } from "./attestation-rewards.ts";
import type { ValidatorSet } from "./validator-set.ts";
import { CHUNK_SIZE, VoteChunk } from "./vote-chunk.ts";

/** Keeps a read of all mainnet validators to some tens of megabytes at a time. */
const EPOCHS_PER_QUERY = 128;

export interface SettledVotes {
  settlement: Row.Settlement;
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
  for (let first = fromEpoch; first <= toEpoch; first += EPOCHS_PER_QUERY) {
    const last = Math.min(toEpoch, first + EPOCHS_PER_QUERY - 1);
    const settlements = await findSettlements(reader, first, last);
    if (settlements.length === 0) continue;
    const rows = await reader.db.voteChunk.findMany({
      where: { chunk: validators.chunks(CHUNK_SIZE), epoch: { gte: first, lte: last } },
      orderBy: { chunk: "asc" },
    });
    const bySettlement = Map.groupBy(rows, (row) => row.nextEpochId);
    for (const settlement of settlements) {
      const table = new RewardTable(reader.spec, settlement);
      for (const { chunk, data } of bySettlement.get(settlement.nextEpochId) ?? []) {
        yield { settlement, table, chunk, votes: new VoteChunk(data) };
      }
    }
  }
}
