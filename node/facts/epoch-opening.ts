import { DOMAIN_BEACON_ATTESTER, EFFECTIVE_BALANCE_INCREMENT, ForkSeq, SLOTS_PER_EPOCH } from "@lodestar/params";
import { computeStartSlotAtEpoch, getBlockRootAtSlot, getSeed } from "@lodestar/state-transition";
import { toHex } from "../../core/bytes.ts";
import { encodeKeyframe } from "../../core/ledger/keyframe.ts";
import type { EpochOpening } from "../../core/queue/jobs.ts";
import type { Branch } from "./branch.ts";

/** For a branch at a starting state or at an epoch's start. */
export function epochOpening(
  { state, root, openingSlot, openingBalances }: Branch,
  { keyframe }: { keyframe: boolean },
): EpochOpening {
  const { epochCtx, slot } = state;
  const { epoch, syncPeriod } = epochCtx;
  const firstSlot = computeStartSlotAtEpoch(epoch);
  // The Beacon API lets the genesis block stand in for the block before epoch 0.
  const dependentRoot = slot === 0 ? root : toHex(getBlockRootAtSlot(state, Math.max(0, firstSlot - 1)));
  const sync = () => ({
    seatReward: epochCtx.syncParticipantReward,
    current: { period: syncPeriod, members: [...epochCtx.currentSyncCommitteeIndexed.validatorIndices] },
    next: { period: syncPeriod + 1, members: [...epochCtx.nextSyncCommitteeIndexed.validatorIndices] },
  });
  return {
    epoch,
    dependentRoot,
    openingSlot,
    proposers: [...epochCtx.proposers],
    nextProposers:
      "proposerLookahead" in state ? state.proposerLookahead.getAll().slice(SLOTS_PER_EPOCH, 2 * SLOTS_PER_EPOCH) : [],
    shufflingSeed: getSeed(state, epoch, DOMAIN_BEACON_ATTESTER),
    validatorCount: state.validators.length,
    activeValidators: epochCtx.currentShuffling.activeIndices.length,
    activeStake: BigInt(epochCtx.totalActiveBalanceIncrements) * BigInt(EFFECTIVE_BALANCE_INCREMENT),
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
