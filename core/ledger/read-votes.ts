import { attesterDuty } from "../chain/attester-duty.ts";
import type { Epoch, EpochRange, Slot, ValidatorIndex } from "../chain/units.ts";
import type { IndexReader } from "../index/view.ts";
import { readVoteChunks } from "./read-vote-chunks.ts";
import { validatorList } from "./validator-set.ts";
import { CHUNK_SIZE, INCLUDED_BEFORE_INDEX, NOT_INCLUDED, VoteFlag } from "./vote-chunk.ts";

export interface DutyOutcome {
  epoch: Epoch;
  slot: Slot;
  committeeIndex: number;
  included: boolean;
  /** Null if the vote was never included, or was included before the index starts. */
  inclusionSlot: Slot | null;
  source: boolean;
  target: boolean;
  head: boolean;
}

/** A validator's attestation duties in these epochs. A duty appears once it is paid, at the end of the next epoch. */
export async function readVotes(
  reader: IndexReader,
  validator: ValidatorIndex,
  { fromEpoch, toEpoch }: EpochRange,
): Promise<DutyOutcome[]> {
  const outcomes: DutyOutcome[] = [];
  const row = validator % CHUNK_SIZE;
  const payingEpochs = { fromEpoch: fromEpoch + 1, toEpoch: toEpoch + 1 };
  for await (const { settlement, votes } of readVoteChunks(reader, validatorList([validator]), payingEpochs)) {
    const { flags, inclusionDelay } = votes.vote(row);
    if (!(flags & VoteFlag.active)) continue;
    const epoch = settlement.epoch - 1;
    const shuffling = { epoch, seed: settlement.shufflingSeed, activeValidators: settlement.duties };
    const duty = attesterDuty(reader.spec, shuffling, votes.activeRank(row));
    const included = inclusionDelay !== NOT_INCLUDED;
    outcomes.push({
      epoch,
      ...duty,
      included,
      inclusionSlot: included && inclusionDelay !== INCLUDED_BEFORE_INDEX ? duty.slot + inclusionDelay : null,
      source: (flags & VoteFlag.source) !== 0,
      target: (flags & VoteFlag.target) !== 0,
      head: (flags & VoteFlag.head) !== 0,
    });
  }
  return outcomes;
}
