import { ForkSeq } from "@lodestar/params";
import {
  type CachedBeaconStateGloas,
  DataAvailabilityStatus,
  ExecutionPayloadStatus,
  processSlots as processSlotsByLodestar,
  stateTransition as stateTransitionByLodestar,
} from "@lodestar/state-transition";
import { processParentExecutionPayload } from "@lodestar/state-transition/block";
import type { gloas, SignedBeaconBlock } from "@lodestar/types";
import type { Gwei, Slot } from "../../core/chain/units.ts";
import { cached } from "./lodestar/cached-state.ts";
import {
  assertBidDiffersFromParent,
  dropPaymentsOfSlashedProposers,
  fillWholeBidAtUpgrade,
  settlePaymentBeforeRequests,
  takeParentSlotFromHeader,
  weighFirstParticipationOnly,
} from "./lodestar/departures.ts";
import { computeStartSlotAtEpoch } from "./slots.ts";
import type { GloasState, State } from "./state.ts";

/** Lodestar's state transition with our departures from it. No function here changes the state that it is given. */

/** The version of ethereum/consensus-specs that this follows. */
export const SPEC_VERSION = "v1.7.0-beta.4";

/** Gets Lodestar's attester flags at each epoch transition, and who was active in the epoch that they are for. */
type ParticipationListener = (flags: readonly number[], wasActive: readonly boolean[]) => void;

/** `process_slots`, with the fork upgrades on the way. */
export function processSlots(state: State, slot: Slot, onParticipation?: ParticipationListener): State {
  const byLodestar = (target: Slot) =>
    processSlotsByLodestar(
      cached(state),
      target,
      undefined,
      onParticipation && {
        validatorMonitor: {
          registerValidatorStatuses: (_epoch, _delays, flags, _isActive, wasActive) =>
            onParticipation(flags, wasActive),
        },
      },
    );
  const gloasSlot = computeStartSlotAtEpoch(state.config.GLOAS_FORK_EPOCH);
  if (state.slot >= gloasSlot || slot < gloasSlot) return byLodestar(slot);
  // Stop at the upgrade to correct the bid, before the next slot records the upgraded state's root.
  const upgraded = byLodestar(gloasSlot) as CachedBeaconStateGloas;
  fillWholeBidAtUpgrade(state, upgraded);
  upgraded.commit();
  return processSlots(upgraded, slot, onParticipation);
}

/**
 * `state_transition`, but for the check of the state root, which is the caller's. Throws if the block is invalid.
 * Payloads are taken optimistically, and blobs as available.
 */
export function stateTransition(state: State, signed: SignedBeaconBlock, { verifySignatures = false } = {}): State {
  const byLodestar = (pre: State) =>
    stateTransitionByLodestar(cached(pre), signed, {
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
  const pre = processSlots(state, slot) as CachedBeaconStateGloas;
  takeParentSlotFromHeader(pre);
  settlePaymentBeforeRequests(pre, signedExecutionPayloadBid.message);
  pre.commit();

  const post = byLodestar(pre) as CachedBeaconStateGloas;
  weighFirstParticipationOnly(pre, post, attestations);
  dropPaymentsOfSlashedProposers(pre, post);
  post.commit();
  return post;
}

/** What the proposer earned for attestations and the sync aggregate. `post` must come straight from `stateTransition`. */
export function getProposerRewards(post: State): Record<"attestations" | "syncAggregate", Gwei> {
  const { attestations, syncAggregate } = cached(post).proposerRewards;
  return { attestations, syncAggregate };
}

/** The state after only `process_parent_execution_payload`, the first step of a Gloas block. */
export function applyParentPayload(state: GloasState, block: gloas.BeaconBlock): GloasState {
  const after = cached(state).clone(true);
  processParentExecutionPayload(after, block);
  after.commit();
  return after;
}
