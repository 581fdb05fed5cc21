import { ForkSeq } from "@lodestar/params";
import type { gloas, phase0 } from "@lodestar/types";
import { toHex } from "../../core/bytes.ts";
import type { Slot, ValidatorIndex } from "../../core/chain/units.ts";
import { getBeaconCommittee, getCommitteeCountPerSlot } from "../consensus/committees.ts";
import { getUnrealizedCheckpoints } from "../consensus/epoch-processing.ts";
import { computeEpochAtSlot } from "../consensus/slots.ts";
import { isPostGloas, type State } from "../consensus/state.ts";
import {
  getEffectiveBalanceIncrements,
  getTotalActiveIncrements,
  getVotingIncrements,
} from "../consensus/validators.ts";
import type { Branch } from "../facts/branch.ts";
import type { BlockSummary, Checkpoint, JustifiedStake, PayloadVote, VoteData } from "../fork-choice/types.ts";

/** States, in the terms that fork choice uses. */

export function summarize({ state, root }: Branch): BlockSummary {
  const { justified, finalized } = getUnrealizedCheckpoints(state);
  return {
    root,
    parentRoot: toHex(state.latestBlockHeader.parentRoot),
    slot: state.latestBlockHeader.slot,
    proposer: state.latestBlockHeader.proposerIndex,
    ...payloadHashesOf(state),
    realized: {
      justified: toCheckpoint(state.currentJustifiedCheckpoint),
      finalized: toCheckpoint(state.finalizedCheckpoint),
    },
    unrealized: { justified: toCheckpoint(justified), finalized: toCheckpoint(finalized) },
  };
}

function toCheckpoint({ epoch, root }: phase0.Checkpoint): Checkpoint {
  return { epoch, root: toHex(root) };
}

export function toVoteData({ slot, index, beaconBlockRoot, target }: phase0.AttestationData): VoteData {
  return { slot, headRoot: toHex(beaconBlockRoot), target: toCheckpoint(target), payloadPresent: index === 1 };
}

export function toPayloadVote({ beaconBlockRoot, ...vote }: gloas.PayloadAttestationData): PayloadVote {
  return { ...vote, root: toHex(beaconBlockRoot) };
}

/** The members of a slot's committees, with their effective-balance increments in the `justified` state. */
export function attestersAt(state: State, slot: Slot, justified: State): [ValidatorIndex, number][] {
  const increments = getEffectiveBalanceIncrements(justified);
  return Array.from({ length: getCommitteeCountPerSlot(state, computeEpochAtSlot(slot)) }, (_, index) => [
    ...getBeaconCommittee(state, slot, index),
  ])
    .flat()
    .map((validator) => [validator, increments[validator] ?? 0]);
}

export function stakeOf(state: State): JustifiedStake {
  return {
    increments: getVotingIncrements(state),
    totalIncrements: getTotalActiveIncrements(state),
  };
}

function payloadHashesOf(state: State): Pick<BlockSummary, "payloadHash" | "parentPayloadHash"> {
  if (isPostGloas(state)) {
    // A state that has only been upgraded has a stand-in for the bid, with the last payload's hash.
    const hasBid = state.config.getForkSeq(state.latestBlockHeader.slot) >= ForkSeq.gloas;
    const payloadHash = toHex(state.latestExecutionPayloadBid.blockHash);
    return { payloadHash, parentPayloadHash: hasBid ? toHex(state.latestBlockHash) : null };
  }
  const header = "latestExecutionPayloadHeader" in state ? state.latestExecutionPayloadHeader : null;
  const isMerged = header?.blockHash.some((byte) => byte !== 0);
  return { payloadHash: header && isMerged ? toHex(header.blockHash) : null, parentPayloadHash: null };
}
