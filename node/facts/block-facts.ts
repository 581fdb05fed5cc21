import { ForkSeq, MIN_ACTIVATION_BALANCE } from "@lodestar/params";
import type { BeaconBlock, gloas } from "@lodestar/types";
import type { BlockFacts } from "../../core/queue/jobs.ts";
import { getSyncCommittees, getSyncRewards } from "../consensus/committees.ts";
import { isPostGloas, type State } from "../consensus/state.ts";
import { getProposerRewards } from "../consensus/state-transition.ts";
import { BalanceBook } from "./balance-book.ts";
import { gloasFacts } from "./builders.ts";
import { creditsOf } from "./deposits.ts";
import { queuesAfterBlock } from "./queues.ts";
import { changedValidators } from "./registry.ts";
import { parentRequestOutcomes, type RequestOutcomes, requestOutcomes } from "./requests.ts";
import { slashedBy } from "./slashings.ts";

/** Explains what a block did to balances, in the order of `process_block`. `before` is in the block's epoch. */
export function blockFacts(block: BeaconBlock, before: State, after: State): BlockFacts {
  const { body, slot, proposerIndex } = block;
  const book = new BalanceBook(before);
  const queueExcess = ({ switched }: RequestOutcomes) => {
    for (const validator of switched) {
      book.record(validator, "queued_excess", -Math.max(0, book.balance(validator) - MIN_ACTIVATION_BALANCE));
    }
  };

  const gloas = explainGloas(block, before, after);
  if (gloas) {
    queueExcess(gloas.outcomes);
    for (const { validator, amount } of gloas.facts.withdrawals) book.imply(validator, "withdrawal", -Number(amount));
  }
  if ("executionPayload" in body && "withdrawals" in body.executionPayload) {
    for (const { validatorIndex, amount } of body.executionPayload.withdrawals) {
      book.imply(validatorIndex, "withdrawal", -Number(amount));
    }
  }

  const slashed = slashedBy(body, before);
  const { attestations, syncAggregate } = getProposerRewards(after);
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
  const outcomes = requestOutcomes(body, { before, after, slashed, arrivals: queues?.arrivals });
  queueExcess(outcomes);

  if ("syncAggregate" in body) {
    const reward = getSyncRewards(after);
    getSyncCommittees(after).current.members.forEach((validator, seat) => {
      const signed = body.syncAggregate.syncCommitteeBits.get(seat);
      book.imply(validator, "sync_committee", signed ? reward.participant : -reward.participant);
      if (signed) book.imply(proposerIndex, "proposal_sync", reward.proposer);
    });
  }

  return {
    rewards,
    slashed: slashed.map(({ validator, kind, position }) => ({ validator, kind, position })),
    movements: book.movements,
    changedValidators: changedValidators(before, after),
    queues,
    accepted: (gloas?.outcomes ?? outcomes).accepted,
    ...(gloas && { gloas: gloas.facts }),
  };
}

function explainGloas(block: BeaconBlock, before: State, after: State) {
  if (!isPostGloas(before) || !isPostGloas(after)) return null;
  const gloasBlock = block as gloas.BeaconBlock;
  return { outcomes: parentRequestOutcomes(gloasBlock, before), facts: gloasFacts(gloasBlock.body, before, after) };
}
