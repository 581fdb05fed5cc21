import { DOMAIN_BEACON_ATTESTER } from "@lodestar/params";
import * as lodestar from "@lodestar/state-transition";
import type { Attestation } from "@lodestar/types";
import type { Epoch, Gwei, Slot, ValidatorIndex } from "../../core/chain/units.ts";
import { cached } from "./lodestar/cached-state.ts";
import type { State } from "./state.ts";

/** Who has which duty. A state knows the attesters of its own epoch, the one before and the one after. */

/** An epoch's beacon committees. */
export interface Shuffling {
  /** By the slot's position in the epoch, then by committee index. */
  committees: Uint32Array[][];
  committeesPerSlot: number;
}

export interface SyncCommittee {
  period: number;
  /** By seat. A validator can hold several. */
  members: Uint32Array;
}

/** Null for an epoch that the state does not know. */
export function getShuffling(state: State, epoch: Epoch): Shuffling | null {
  return cached(state).epochCtx.getShufflingAtEpochOrNull(epoch);
}

/** `get_seed` for the epoch's beacon committees. */
export function getShufflingSeed(state: State, epoch: Epoch): Uint8Array {
  return lodestar.getSeed(state, epoch, DOMAIN_BEACON_ATTESTER);
}

export function computeShuffledIndex(index: number, indexCount: number, seed: Uint8Array): number {
  return lodestar.computeShuffledIndex(index, indexCount, seed);
}

export function getCommitteeCountPerSlot(state: State, epoch: Epoch): number {
  return cached(state).epochCtx.getCommitteeCountPerSlot(epoch);
}

export function getBeaconCommittee(state: State, slot: Slot, index: number): Uint32Array {
  return cached(state).epochCtx.getBeaconCommittee(slot, index);
}

/** The fork of the including block decides how the bits are read. Throws if they name a committee that does not exist. */
export function getAttestingIndices(state: State, attestation: Attestation, blockSlot: Slot): ValidatorIndex[] {
  return cached(state).epochCtx.getAttestingIndices(state.config.getForkSeq(blockSlot), attestation);
}

export function isAggregator(committeeLength: number, selectionProof: Uint8Array): boolean {
  return lodestar.isAggregatorFromCommitteeLength(committeeLength, selectionProof);
}

/** One for each slot of the state's epoch. */
export function getProposers(state: State): ValidatorIndex[] {
  return cached(state).epochCtx.getBeaconProposers();
}

/** Before Fulu this is only a forecast. */
export function getNextEpochProposers(state: State): ValidatorIndex[] {
  return cached(state).epochCtx.getBeaconProposersNextEpoch();
}

/** From Altair on. */
export function getSyncCommittees(state: State): Record<"current" | "next", SyncCommittee> {
  const { syncPeriod, currentSyncCommitteeIndexed, nextSyncCommitteeIndexed } = cached(state).epochCtx;
  return {
    current: { period: syncPeriod, members: currentSyncCommitteeIndexed.validatorIndices },
    next: { period: syncPeriod + 1, members: nextSyncCommitteeIndexed.validatorIndices },
  };
}

/** `participant_reward` and `proposer_reward` of `process_sync_aggregate`: what one seat's signature earns each. */
export function getSyncRewards(state: State): Record<"participant" | "proposer", Gwei> {
  const { syncParticipantReward, syncProposerReward } = cached(state).epochCtx;
  return { participant: syncParticipantReward, proposer: syncProposerReward };
}

/** `get_ptc`: a slot's payload timeliness committee, by seat. From Gloas on. */
export function getPtc(state: State, slot: Slot): Uint32Array {
  return cached(state).epochCtx.getPayloadTimelinessCommittee(slot);
}
