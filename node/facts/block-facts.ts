import { ForkSeq, MIN_ACTIVATION_BALANCE } from "@lodestar/params";
import type { BeaconBlock } from "@lodestar/types";
import type { BlockFacts } from "../../core/queue/jobs.ts";
import { BalanceBook } from "./balance-book.ts";
import { creditsOf } from "./deposits.ts";
import { queuesAfterBlock } from "./queues.ts";
import { changedValidators } from "./registry.ts";
import { judgeRequests } from "./requests.ts";
import { slashedBy } from "./slashings.ts";
import type { State } from "./state.ts";

/** Explains what a block did to balances, in the order of `process_block`. `before` is in the block's epoch. */
export function blockFacts({ body, slot, proposerIndex }: BeaconBlock, before: State, after: State): BlockFacts {
  const book = new BalanceBook(before);

  if ("executionPayload" in body && "withdrawals" in body.executionPayload) {
    for (const { validatorIndex, amount } of body.executionPayload.withdrawals) {
      book.imply(validatorIndex, "withdrawal", -Number(amount));
    }
  }

  const slashed = slashedBy(body, before);
  const { attestations, syncAggregate } = after.proposerRewards;
  const rewards = { attestations, syncAggregate, proposerSlashings: 0, attesterSlashings: 0 };
  for (const { validator, kind, penalty, reward } of slashed) {
    book.record(validator, "slashing_penalty", -penalty);
    book.imply(proposerIndex, "proposal_slashings", reward);
    rewards[`${kind}Slashings`] += reward;
  }
  book.imply(proposerIndex, "proposal_attestations", attestations);

  // From Electra on a deposit only joins the pending queue.
  if (before.config.getForkSeq(slot) < ForkSeq.electra) {
    const deposits = body.deposits.map(({ data }) => data);
    for (const { validator, amount } of creditsOf(deposits, before, after)) book.record(validator, "deposit", amount);
  }
  const queues = queuesAfterBlock(before, after);
  const { accepted, switched } = judgeRequests(body, { before, after, slashed, arrivals: queues?.arrivals });
  for (const validator of switched) {
    book.record(validator, "queued_excess", -Math.max(0, book.balance(validator) - MIN_ACTIVATION_BALANCE));
  }

  if ("syncAggregate" in body) {
    const { currentSyncCommitteeIndexed, syncParticipantReward, syncProposerReward } = after.epochCtx;
    currentSyncCommitteeIndexed.validatorIndices.forEach((validator, seat) => {
      const signed = body.syncAggregate.syncCommitteeBits.get(seat);
      book.imply(validator, "sync_committee", signed ? syncParticipantReward : -syncParticipantReward);
      if (signed) book.imply(proposerIndex, "proposal_sync", syncProposerReward);
    });
  }

  return {
    rewards,
    slashed: slashed.map(({ validator, kind, position }) => ({ validator, kind, position })),
    movements: book.movements,
    changedValidators: changedValidators(before, after),
    queues,
    accepted,
  };
}
