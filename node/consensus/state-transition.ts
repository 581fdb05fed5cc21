import { ForkSeq } from "@lodestar/params";
import {
  computeStartSlotAtEpoch,
  DataAvailabilityStatus,
  ExecutionPayloadStatus,
  processSlots as processSlotsByLodestar,
  type StateTransitionModules,
  stateTransition as stateTransitionByLodestar,
} from "@lodestar/state-transition";
import type { gloas, SignedBeaconBlock } from "@lodestar/types";
import type { Slot } from "../../core/chain/units.ts";
import type { GloasState, State } from "../facts/state.ts";
import {
  assertBidDiffersFromParent,
  dropPaymentsOfSlashedProposers,
  fillWholeBidAtUpgrade,
  settlePaymentBeforeRequests,
  takeParentSlotFromHeader,
  weighFirstParticipationOnly,
} from "./departures.ts";

/** Lodestar's state transition with our departures from it. Neither function changes the state that it is given. */

/** `process_slots`, with the fork upgrades on the way. */
export function processSlots(state: State, slot: Slot, modules?: StateTransitionModules): State {
  const gloasSlot = computeStartSlotAtEpoch(state.config.GLOAS_FORK_EPOCH);
  if (state.slot >= gloasSlot || slot < gloasSlot) return processSlotsByLodestar(state, slot, undefined, modules);
  // The next slot records the upgraded state's root.
  const upgraded = processSlotsByLodestar(state, gloasSlot, undefined, modules) as GloasState;
  fillWholeBidAtUpgrade(state, upgraded);
  upgraded.commit();
  return processSlots(upgraded, slot, modules);
}

/**
 * `state_transition`, but for the check of the state root, which is the caller's. Throws if the block is invalid.
 * Payloads are taken optimistically, and blobs as available.
 */
export function stateTransition(state: State, signed: SignedBeaconBlock, { verifySignatures = false } = {}): State {
  const byLodestar = (pre: State) =>
    stateTransitionByLodestar(pre, signed, {
      verifyProposer: verifySignatures,
      verifySignatures,
      verifyStateRoot: false,
      executionPayloadStatus: ExecutionPayloadStatus.valid,
      dataAvailabilityStatus: DataAvailabilityStatus.Available,
    });
  const { slot } = signed.message;
  if (state.config.getForkSeq(slot) < ForkSeq.gloas) return byLodestar(state);

  const { signedExecutionPayloadBid, attestations } = signed.message.body as gloas.BeaconBlockBody;
  assertBidDiffersFromParent(signedExecutionPayloadBid.message);
  const pre = processSlots(state, slot) as GloasState;
  takeParentSlotFromHeader(pre);
  settlePaymentBeforeRequests(pre, signedExecutionPayloadBid.message);
  pre.commit();

  const post = byLodestar(pre) as GloasState;
  weighFirstParticipationOnly(pre, post, attestations);
  dropPaymentsOfSlashedProposers(pre, post);
  post.commit();
  return post;
}
