import { ForkSeq } from "@lodestar/params";
import { computeEpochAtSlot, getEffectiveBalanceIncrementsZeroInactive } from "@lodestar/state-transition";
import { computeUnrealizedCheckpoints } from "@lodestar/state-transition/epoch";
import type { gloas, phase0 } from "@lodestar/types";
import { toHex } from "../../core/bytes.ts";
import type { Slot, ValidatorIndex } from "../../core/chain/units.ts";
import type { Branch } from "../facts/branch.ts";
import { isGloas, type State } from "../facts/state.ts";
import type { BlockSummary, Checkpoint, JustifiedStake, PayloadVote, VoteData } from "../fork-choice/types.ts";

/** States, in the terms that fork choice uses. */

export function summarize({ state, root }: Branch): BlockSummary {
  const { justifiedCheckpoint, finalizedCheckpoint } = computeUnrealizedCheckpoints(state);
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
    unrealized: { justified: toCheckpoint(justifiedCheckpoint), finalized: toCheckpoint(finalizedCheckpoint) },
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

/** The members of a slot's committees, with their increments in the `justified` state. */
export function attestersAt({ epochCtx }: State, slot: Slot, justified: State): [ValidatorIndex, number][] {
  const increments = justified.epochCtx.effectiveBalanceIncrements;
  return Array.from({ length: epochCtx.getCommitteeCountPerSlot(computeEpochAtSlot(slot)) }, (_, index) => [
    ...epochCtx.getBeaconCommittee(slot, index),
  ])
    .flat()
    .map((validator) => [validator, increments[validator] ?? 0]);
}

export function stakeOf(state: State): JustifiedStake {
  return {
    increments: getEffectiveBalanceIncrementsZeroInactive(state),
    totalIncrements: state.epochCtx.totalActiveBalanceIncrements,
  };
}

function payloadHashesOf(state: State): Pick<BlockSummary, "payloadHash" | "parentPayloadHash"> {
  if (isGloas(state)) {
    // A state that has only been upgraded has a stand-in for the bid, with the last payload's hash.
    const hasBid = state.config.getForkSeq(state.latestBlockHeader.slot) >= ForkSeq.gloas;
    const payloadHash = toHex(state.latestExecutionPayloadBid.blockHash);
    return { payloadHash, parentPayloadHash: hasBid ? toHex(state.latestBlockHash) : null };
  }
  const header = "latestExecutionPayloadHeader" in state ? state.latestExecutionPayloadHeader : null;
  const isMerged = header?.blockHash.some((byte) => byte !== 0);
  return { payloadHash: header && isMerged ? toHex(header.blockHash) : null, parentPayloadHash: null };
}
