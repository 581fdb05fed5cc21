import { EFFECTIVE_BALANCE_INCREMENT, ForkSeq, SLOTS_PER_EPOCH } from "@lodestar/params";
import { toHex } from "../../core/bytes.ts";
import { encodeKeyframe } from "../../core/ledger/keyframe.ts";
import type { EpochOpening } from "../../core/queue/jobs.ts";
import { getProposers, getShufflingSeed, getSyncCommittees, getSyncRewards } from "../consensus/committees.ts";
import { computeStartSlotAtEpoch } from "../consensus/slots.ts";
import { getBlockRootAtSlot, getCurrentEpoch } from "../consensus/state.ts";
import { getActiveValidatorIndices, getTotalActiveIncrements } from "../consensus/validators.ts";
import type { Branch } from "./branch.ts";

/** For a branch at a starting state or at an epoch's start. */
export function epochOpening(
  { state, root, openingSlot, openingBalances }: Branch,
  { keyframe }: { keyframe: boolean },
): EpochOpening {
  const { slot } = state;
  const epoch = getCurrentEpoch(state);
  const firstSlot = computeStartSlotAtEpoch(epoch);
  // The Beacon API lets the genesis block stand in for the block before epoch 0.
  const dependentRoot = slot === 0 ? root : toHex(getBlockRootAtSlot(state, Math.max(0, firstSlot - 1)));
  const sync = () => {
    const { current, next } = getSyncCommittees(state);
    return {
      seatReward: getSyncRewards(state).participant,
      current: { period: current.period, members: [...current.members] },
      next: { period: next.period, members: [...next.members] },
    };
  };
  return {
    epoch,
    dependentRoot,
    openingSlot,
    proposers: [...getProposers(state)],
    nextProposers:
      "proposerLookahead" in state ? state.proposerLookahead.getAll().slice(SLOTS_PER_EPOCH, 2 * SLOTS_PER_EPOCH) : [],
    shufflingSeed: getShufflingSeed(state, epoch),
    validatorCount: state.validators.length,
    activeValidators: getActiveValidatorIndices(state).length,
    activeStake: BigInt(getTotalActiveIncrements(state)) * BigInt(EFFECTIVE_BALANCE_INCREMENT),
    totalBalance: exactSum(openingBalances),
    justifiedEpoch: state.currentJustifiedCheckpoint.epoch,
    finalizedEpoch: state.finalizedCheckpoint.epoch,
    sync: state.config.getForkSeq(slot) >= ForkSeq.altair ? sync() : null,
    keyframe: keyframe ? encodeKeyframe(openingBalances) : null,
  };
}

/** Adds in doubles for speed, and carries into a bigint before they would round. */
function exactSum(amounts: Float64Array): bigint {
  let total = 0n;
  let partial = 0;
  for (const amount of amounts) {
    if (partial + amount > Number.MAX_SAFE_INTEGER) {
      total += BigInt(partial);
      partial = 0;
    }
    partial += amount;
  }
  return total + BigInt(partial);
}
