import { ForkSeq, SLOTS_PER_EPOCH } from "@lodestar/params";
import type { electra } from "@lodestar/types";
import type { Arrivals, QueueFacts } from "../../core/queue/jobs.ts";
import type { ElectraState } from "../consensus/state.ts";
import { getCurrentEpoch, isPostGloas, type State } from "../consensus/state.ts";
import { dequeuedDeposits } from "./deposits.ts";

/** A mainnet queue can hold 100,000 entries, so only a starting state's job lists them all. Later jobs list new entries. */

type QueuePositions = Record<keyof Arrivals, number>;

const NO_ARRIVALS: Arrivals = { deposits: [], withdrawals: [], consolidations: [] };
const FRONT: QueuePositions = { deposits: 0, withdrawals: 0, consolidations: 0 };

function hasQueues(state: State): state is ElectraState {
  return state.config.getForkSeq(state.slot) >= ForkSeq.electra;
}

/** Null before Electra. */
export function wholeQueues(state: State): QueueFacts | null {
  return hasQueues(state) ? queuesFrom(state, FRONT) : null;
}

/** `before` is in the block's epoch. */
export function queuesAfterBlock(before: State, after: State): QueueFacts | null {
  if (!hasQueues(before) || !hasQueues(after)) return null;
  // A block dequeues only partial withdrawals, and only due ones. Those that it adds are never due yet.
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
  // The upgrade to Gloas removes the builders' deposits from the queue, so the rest are reported as new entries.
  if (isPostGloas(after) && !isPostGloas(before)) {
    return { ...NO_ARRIVALS, deposits: tailOf(after.pendingDeposits, 0).map(describeDeposit) };
  }
  return { ...NO_ARRIVALS, deposits: dequeuedDeposits(before, after).postponed.map(describeDeposit) };
}

/** The queue is in the order of its epochs, so this is a binary search. */
function countDueWithdrawals(state: ElectraState): number {
  const [queue, epoch] = [state.pendingPartialWithdrawals, getCurrentEpoch(state)];
  let [low, high] = [0, queue.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (queue.getReadonly(middle).withdrawableEpoch <= epoch) low = middle + 1;
    else high = middle;
  }
  return low;
}

function queuesFrom(state: ElectraState, first: QueuePositions): QueueFacts {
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
