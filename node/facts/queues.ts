import { ForkSeq, SLOTS_PER_EPOCH } from "@lodestar/params";
import type { CachedBeaconStateElectra } from "@lodestar/state-transition";
import type { electra } from "@lodestar/types";
import type { Arrivals, QueueFacts } from "../../core/queue/jobs.ts";
import { dequeuedDeposits } from "./deposits.ts";
import { isGloas, type State } from "./state.ts";

/** A mainnet queue can hold 100,000 entries, so only a starting state tells them all. After it, only arrivals are told. */

type Places = Record<keyof Arrivals, number>;

const NO_ARRIVALS: Arrivals = { deposits: [], withdrawals: [], consolidations: [] };
const FRONT: Places = { deposits: 0, withdrawals: 0, consolidations: 0 };

function hasQueues(state: State): state is CachedBeaconStateElectra {
  return state.config.getForkSeq(state.slot) >= ForkSeq.electra;
}

/** Null before Electra. */
export function wholeQueues(state: State): QueueFacts | null {
  return hasQueues(state) ? queuesFrom(state, FRONT) : null;
}

/** `before` is in the block's epoch. */
export function queuesAfterBlock(before: State, after: State): QueueFacts | null {
  if (!hasQueues(before) || !hasQueues(after)) return null;
  // Of the three, a block takes entries only from this one, and only such as are due. Those that it adds are not.
  const paid = countDueWithdrawals(before) - countDueWithdrawals(after);
  return queuesFrom(after, {
    deposits: before.pendingDeposits.length,
    withdrawals: before.pendingPartialWithdrawals.length - paid,
    consolidations: before.pendingConsolidations.length,
  });
}

/** The upgrade to Electra starts the queues. After it, a transition adds only the deposits that it postpones. */
export function arrivalsInTransition(before: State, after: State): Arrivals {
  if (!hasQueues(before)) return wholeQueues(after)?.arrivals ?? NO_ARRIVALS;
  // The upgrade to Gloas picks the builders' deposits out of the queue, so those that stay are told as arriving anew.
  if (isGloas(after) && !isGloas(before)) {
    return { ...NO_ARRIVALS, deposits: tailOf(after.pendingDeposits, 0).map(describeDeposit) };
  }
  return { ...NO_ARRIVALS, deposits: dequeuedDeposits(before, after).postponed.map(describeDeposit) };
}

/** The queue is in the order of its epochs, so this is a binary search. */
function countDueWithdrawals({ pendingPartialWithdrawals: queue, epochCtx }: CachedBeaconStateElectra): number {
  let [low, high] = [0, queue.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (queue.getReadonly(middle).withdrawableEpoch <= epochCtx.epoch) low = middle + 1;
    else high = middle;
  }
  return low;
}

function queuesFrom(state: CachedBeaconStateElectra, first: Places): QueueFacts {
  const { pendingDeposits, pendingPartialWithdrawals, pendingConsolidations } = state;
  return {
    arrivals: {
      deposits: tailOf(pendingDeposits, first.deposits).map(describeDeposit),
      withdrawals: tailOf(pendingPartialWithdrawals, first.withdrawals).map((withdrawal) => ({
        amount: withdrawal.amount,
        epoch: withdrawal.withdrawableEpoch,
        validator: withdrawal.validatorIndex,
      })),
      consolidations: tailOf(pendingConsolidations, first.consolidations).map(({ sourceIndex, targetIndex }) => {
        const { effectiveBalance, withdrawableEpoch } = state.validators.getReadonly(sourceIndex);
        return {
          amount: BigInt(effectiveBalance),
          epoch: withdrawableEpoch,
          validator: sourceIndex,
          target: targetIndex,
        };
      }),
    },
    state: {
      pendingDeposits: pendingDeposits.length,
      pendingWithdrawals: pendingPartialWithdrawals.length,
      pendingConsolidations: pendingConsolidations.length,
      depositBalanceToConsume: state.depositBalanceToConsume,
      earliestExitEpoch: state.earliestExitEpoch,
      earliestConsolidationEpoch: state.earliestConsolidationEpoch,
    },
  };
}

function tailOf<Entry>(list: { length: number; getReadonly(index: number): Entry }, first: number): Entry[] {
  return Array.from({ length: list.length - first }, (_, offset) => list.getReadonly(first + offset));
}

function describeDeposit({ amount, slot, pubkey, withdrawalCredentials }: electra.PendingDeposit) {
  // A slot is final with the first checkpoint at or after it.
  return { amount: BigInt(amount), epoch: Math.ceil(slot / SLOTS_PER_EPOCH), pubkey, withdrawalCredentials };
}
