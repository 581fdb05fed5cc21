import { ForkSeq } from "@lodestar/params";
import type { electra } from "@lodestar/types";
import type { ValidatorIndex } from "../../core/chain/units.ts";
import { required } from "../../core/errors.ts";
import { ATTESTATION_KINDS } from "../../core/ledger/attestation-rewards.ts";
import type { Movement } from "../../core/ledger/entry.ts";
import { VoteFlag } from "../../core/ledger/vote-chunk.ts";
import type { ElectraState, State } from "../consensus/state.ts";
import { findValidator } from "../consensus/validators.ts";
import { BalanceBook } from "./balance-book.ts";
import { creditsOf, dequeuedDeposits } from "./deposits.ts";
import type { EpochVotes } from "./epoch-votes.ts";
import { correlationPenalties } from "./slashings.ts";

export interface EpochTransition {
  before: State;
  after: State;
  votes: EpochVotes;
  voteFlags: Uint8Array;
  closingBalances: Float64Array;
}

/** What an epoch transition, and a fork upgrade after it, did to balances besides paying votes. */
export function epochMovements({ before, after, votes, voteFlags, closingBalances }: EpochTransition): Movement[] {
  const hasQueues = before.config.getForkSeq(before.slot) >= ForkSeq.electra;
  const queued = before as ElectraState;
  const credits = hasQueues ? creditsOf(dequeuedDeposits(queued, after).applied, before, after) : [];
  const consolidations = hasQueues ? completedConsolidations(queued, after) : [];

  const slashed: ValidatorIndex[] = [];
  const emptied: ValidatorIndex[] = [];
  voteFlags.forEach((flags, validator) => {
    if (flags & VoteFlag.slashed) slashed.push(validator);
    if (flags & VoteFlag.eligible && closingBalances[validator] === 0) emptied.push(validator);
  });
  const penalties = correlationPenalties(before, slashed);

  const book = new BalanceBook(before);
  for (const [proposer, amount] of votes.phase0ProposerRewards()) book.record(proposer, "phase0_proposer", amount);

  // Replay attestation rewards only for validators whose balance may have hit zero, or is needed for an amount below.
  // Lodestar nets rewards against penalties before it stops at zero, so rewards are applied first.
  const followed = new Set([
    ...emptied,
    ...penalties.keys(),
    ...credits.map(({ validator }) => validator),
    ...consolidations.flatMap(({ sourceIndex, targetIndex }) => [sourceIndex, targetIndex]),
  ]);
  for (const validator of followed) {
    const rewards = votes.table.actual(votes.of(validator));
    const rewardsFirst = ATTESTATION_KINDS.toSorted((a, b) => Number(rewards[a] < 0) - Number(rewards[b] < 0));
    for (const kind of rewardsFirst) book.imply(validator, kind, rewards[kind]);
  }

  for (const [validator, penalty] of penalties) book.record(validator, "correlation_penalty", -penalty);
  for (const { validator, amount } of credits) book.record(validator, "deposit", amount);
  for (const { sourceIndex, targetIndex } of consolidations) {
    const amount = Math.min(book.balance(sourceIndex), before.validators.getReadonly(sourceIndex).effectiveBalance);
    book.record(sourceIndex, "consolidation", -amount);
    book.record(targetIndex, "consolidation", amount);
  }
  return [...book.movements, ...(hasQueues ? [] : queuedByElectraUpgrade(after))];
}

/** `process_pending_consolidations`, which drops those whose source was slashed. */
function completedConsolidations(before: ElectraState, after: State): electra.PendingConsolidation[] {
  const dequeued = before.pendingConsolidations.length - (after as ElectraState).pendingConsolidations.length;
  return Array.from({ length: dequeued }, (_, position) => before.pendingConsolidations.getReadonly(position)).filter(
    ({ sourceIndex }) => !before.validators.getReadonly(sourceIndex).slashed,
  );
}

/** `upgrade_to_electra` creates the deposit queue, so each entry was just taken from a balance. */
function queuedByElectraUpgrade(after: State): Movement[] {
  if (after.config.getForkSeq(after.slot) < ForkSeq.electra) return [];
  return (after as ElectraState).pendingDeposits
    .getAllReadonlyValues()
    .filter(({ amount }) => amount > 0)
    .map(({ pubkey, amount }) => ({
      validator: required(findValidator(after, pubkey), "the validator of a deposit queued at the Electra upgrade"),
      kind: "queued_excess",
      amount: -amount,
    }));
}
