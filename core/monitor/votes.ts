import type { Epoch, Gwei, ValidatorIndex } from "../chain/units.ts";
import type { IndexReader } from "../index/view.ts";
import { netReward } from "../ledger/attestation-rewards.ts";
import { readVoteChunks } from "../ledger/read-vote-chunks.ts";
import type { ValidatorSet } from "../ledger/validator-set.ts";
import { CHUNK_SIZE, NOT_INCLUDED, VoteFlag } from "../ledger/vote-chunk.ts";

export interface VoteEarnings {
  flags: number;
  included: boolean;
  actual: Gwei;
  ideal: Gwei;
}

/** The votes of one epoch, once the next has ended. A slashed validator's count for nothing, and are left out. */
export async function readPaidVotes(
  reader: IndexReader,
  validators: ValidatorSet,
  dutyEpoch: Epoch,
): Promise<Map<ValidatorIndex, VoteEarnings>> {
  const paid = new Map<ValidatorIndex, VoteEarnings>();
  const paying = { fromEpoch: dutyEpoch + 1, toEpoch: dutyEpoch + 1 };
  for await (const { table, chunk, votes } of readVoteChunks(reader, validators, paying)) {
    validators.forEachInChunk(chunk, CHUNK_SIZE, votes.length, (row) => {
      const vote = votes.vote(row);
      if (!(vote.flags & VoteFlag.active) || vote.flags & VoteFlag.slashed) return;
      paid.set(chunk * CHUNK_SIZE + row, {
        flags: vote.flags,
        included: vote.inclusionDelay !== NOT_INCLUDED,
        actual: netReward(table.actual(vote)),
        ideal: netReward(table.ideal(vote)),
      });
    });
  }
  return paid;
}
