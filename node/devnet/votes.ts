import { ForkSeq, GENESIS_SLOT, SLOTS_PER_EPOCH, SLOTS_PER_HISTORICAL_ROOT } from "@lodestar/params";
import {
  type CachedBeaconStateAllForks,
  computeEpochAtSlot,
  computeStartSlotAtEpoch,
  getBlockRootAtSlot,
} from "@lodestar/state-transition";
import type { phase0, Slot, ValidatorIndex } from "@lodestar/types";
import { byteArrayEquals } from "@lodestar/utils";
import { offlineAt } from "./availability.ts";
import type { Context } from "./context.ts";
import { payloadFate } from "./payload-fate.ts";

/** The last is too late for the source reward. They are few because each costs one of an Electra block's 8 aggregates. */
const LATE_DELAYS = [2, 3, Math.floor(Math.sqrt(SLOTS_PER_EPOCH)) + 2];
const MAX_DELAY = Math.max(...LATE_DELAYS);

/** The members of one committee who cast the same vote. */
export interface CommitteeVote {
  committeeIndex: number;
  committeeSize: number;
  positions: number[];
  voters: ValidatorIndex[];
}

/** All who cast the same vote in a slot, in committee order. `data.index` is 0 before Gloas. */
export interface PlannedVote {
  data: phase0.AttestationData;
  committees: CommitteeVote[];
}

/**
 * The votes, cast no later than `lastDutySlot`, that reached the network since the parent of the block at `state.slot`.
 * Each vote has a fixed arrival slot, so a chain carries it once without keeping a pool.
 */
export function arrivedVotes(context: Context, state: CachedBeaconStateAllForks, lastDutySlot: Slot): PlannedVote[] {
  const firstArrival = state.latestBlockHeader.slot + 1;
  const firstIncludable = Math.max(
    computeStartSlotAtEpoch(state.epochCtx.previousShuffling.epoch),
    state.config.getForkSeq(state.slot) >= ForkSeq.deneb ? GENESIS_SLOT : state.slot - SLOTS_PER_EPOCH,
  );
  const votes: PlannedVote[] = [];
  for (let slot = lastDutySlot; slot >= Math.max(firstIncludable, firstArrival - MAX_DELAY); slot--) {
    const arrives = (delay: number) => firstArrival <= slot + delay && slot + delay <= state.slot;
    if ([1, ...LATE_DELAYS].some(arrives)) votes.push(...votesOfSlot(context, state, slot, arrives));
  }
  return votes;
}

function votesOfSlot(
  context: Context,
  state: CachedBeaconStateAllForks,
  slot: Slot,
  arrives: (delay: number) => boolean,
): PlannedVote[] {
  const { random, scenario } = context;
  const epoch = computeEpochAtSlot(slot);
  const isOffline = offlineAt(context, slot);

  // A wrong vote is an honest one from a node that lags: it names an older block, with the target that goes with it.
  const head = latestBlockSlot(state, slot);
  const beforeHead = latestBlockSlot(state, head - 1);
  const beforeTarget = latestBlockSlot(state, latestBlockSlot(state, computeStartSlotAtEpoch(epoch)) - 1);

  const headSeenBy = (validator: ValidatorIndex): Slot | null => {
    let draw = random.fraction("vote", slot, validator) - scenario.missedVoteRate;
    if (draw < 0) return null;
    draw -= scenario.lateVoteRate;
    if (draw < 0) {
      const delay = LATE_DELAYS[random.below(LATE_DELAYS.length, "vote delay", slot, validator)] ?? MAX_DELAY;
      return arrives(delay) ? head : null;
    }
    if (!arrives(1)) return null;
    if (draw < scenario.wrongHeadRate) return beforeHead;
    return draw < scenario.wrongHeadRate + scenario.wrongTargetRate ? beforeTarget : head;
  };

  const votesByHead = new Map<Slot, PlannedVote>();
  for (let committeeIndex = 0; committeeIndex < state.epochCtx.getCommitteeCountPerSlot(epoch); committeeIndex++) {
    const committee = state.epochCtx.getBeaconCommittee(slot, committeeIndex);
    committee.forEach((validator, position) => {
      const seen = headSeenBy(validator);
      if (seen === null || isOffline(validator)) return;
      let vote = votesByHead.get(seen);
      if (vote === undefined) {
        vote = {
          data: { ...attestationData(state, slot, seen), index: payloadIndex(context, slot, seen) },
          committees: [],
        };
        votesByHead.set(seen, vote);
      }
      let members = vote.committees.at(-1);
      if (members?.committeeIndex !== committeeIndex) {
        members = { committeeIndex, committeeSize: committee.length, positions: [], voters: [] };
        vote.committees.push(members);
      }
      members.positions.push(position);
      members.voters.push(validator);
    });
  }
  return [...votesByHead.values()];
}

/** From Gloas on a vote for an earlier slot's block also says whether that block's payload came. */
function payloadIndex(context: Context, slot: Slot, headSlot: Slot): number {
  const isAsked = context.config.getForkSeq(slot) >= ForkSeq.gloas && headSlot < slot;
  return Number(isAsked && payloadFate(context, headSlot) === "timely");
}

/** The vote at `slot` of a validator whose head is the block at `headSlot`. */
export function attestationData(state: CachedBeaconStateAllForks, slot: Slot, headSlot: Slot): phase0.AttestationData {
  const epoch = computeEpochAtSlot(slot);
  const source = epoch === state.epochCtx.epoch ? state.currentJustifiedCheckpoint : state.previousJustifiedCheckpoint;
  return {
    slot,
    index: 0,
    beaconBlockRoot: getBlockRootAtSlot(state, headSlot),
    source: source.toValue(),
    target: { epoch, root: getBlockRootAtSlot(state, Math.min(headSlot, computeStartSlotAtEpoch(epoch))) },
  };
}

/** The slot of the last block at or before `slot`, going no further back than the state remembers. */
export function latestBlockSlot(state: CachedBeaconStateAllForks, slot: Slot): Slot {
  const oldest = Math.max(GENESIS_SLOT, state.slot - SLOTS_PER_HISTORICAL_ROOT);
  let found = Math.max(slot, oldest);
  const root = getBlockRootAtSlot(state, found);
  while (found > oldest && byteArrayEquals(getBlockRootAtSlot(state, found - 1), root)) found--;
  return found;
}
