import { BitArray } from "@chainsafe/ssz";
import { BUILDER_INDEX_SELF_BUILD, ForkSeq } from "@lodestar/params";
import {
  type CachedBeaconStateGloas,
  G2_POINT_AT_INFINITY,
  getBlockRootAtSlot,
  getExecutionPayloadBidSigningRoot,
  getExecutionPayloadEnvelopeSigningRoot,
  getPayloadAttestationDataSigningRoot,
} from "@lodestar/state-transition";
import { type gloas, type Root, type Slot, ssz } from "@lodestar/types";
import { offlineAt } from "./availability.ts";
import { winningOffer } from "./builders.ts";
import type { Context } from "./context.ts";
import { interopKey } from "./keys.ts";
import { isOrphanSlot } from "./orphans.ts";
import { blobCommitments, blobGas, payloadFields } from "./payload.ts";
import { payloadFate } from "./payload-fate.ts";
import { payloadRequests } from "./payload-requests.ts";
import { latestBlockSlot } from "./votes.ts";

export interface BidPlan {
  /** The body's fields that Gloas adds. */
  fields: Pick<gloas.BeaconBlockBody, "signedExecutionPayloadBid" | "payloadAttestations" | "parentExecutionRequests">;
  /** The envelope needs the block's root, and the withdrawals in the state after it. Null if it is withheld. */
  reveal(root: Root, post: CachedBeaconStateGloas): gloas.SignedExecutionPayloadEnvelope | null;
}

/** For the Gloas block at `state.slot`. */
export function planBid(context: Context, state: CachedBeaconStateGloas): BidPlan {
  const { config, slot } = state;
  const parentSlot = state.latestBlockHeader.slot;
  const isParentFull = payloadFate(context, parentSlot) === "timely";
  const requestsAt = (at: Slot) =>
    !isOrphanSlot(context, at) && config.getForkSeq(at) >= ForkSeq.gloas
      ? payloadRequests(context, latestBlockSlot(state, at - 1), at)
      : ssz.gloas.ExecutionRequests.defaultValue();

  const offer = winningOffer(context, state);
  const keyNumber = offer?.keyNumber ?? context.keys.keyNumberOf(state, state.epochCtx.getBeaconProposer(slot));
  const sign = (signingRoot: Root) => interopKey(keyNumber).sign(signingRoot).toBytes();
  const parentHash = isParentFull ? state.latestExecutionPayloadBid.blockHash : state.latestBlockHash;
  // A state no longer knows the last payload's number, so the slot stands in.
  const payload = payloadFields(context, state, { parentHash, blockNumber: slot });
  const executionRequests = requestsAt(slot);
  const bid: gloas.ExecutionPayloadBid = {
    parentBlockHash: parentHash,
    parentBlockRoot: getBlockRootAtSlot(state, slot - 1),
    blockHash: payload.blockHash,
    prevRandao: payload.prevRandao,
    feeRecipient: payload.feeRecipient,
    gasLimit: BigInt(payload.gasLimit),
    builderIndex: offer?.index ?? BUILDER_INDEX_SELF_BUILD,
    slot,
    value: offer?.value ?? 0,
    executionPayment: 0n,
    blobKzgCommitments: blobCommitments(context, state),
    executionRequestsRoot: ssz.gloas.ExecutionRequests.hashTreeRoot(executionRequests),
  };
  return {
    fields: {
      signedExecutionPayloadBid: {
        message: bid,
        signature: offer ? sign(getExecutionPayloadBidSigningRoot(config, bid)) : G2_POINT_AT_INFINITY,
      },
      payloadAttestations: payloadAttestations(context, state),
      parentExecutionRequests: isParentFull ? requestsAt(parentSlot) : ssz.gloas.ExecutionRequests.defaultValue(),
    },
    reveal(root, post) {
      if (payloadFate(context, slot) === "withheld") return null;
      const message = {
        payload: {
          ...payload,
          ...blobGas(bid.blobKzgCommitments.length),
          withdrawals: post.payloadExpectedWithdrawals.getAllReadonlyValues(),
          blockAccessList: context.random.bytes(64, "access list", slot),
          slotNumber: slot,
        },
        executionRequests,
        builderIndex: bid.builderIndex,
        beaconBlockRoot: root,
        parentBeaconBlockRoot: bid.parentBlockRoot,
      };
      return { message, signature: sign(getExecutionPayloadEnvelopeSigningRoot(config, message)) };
    },
  };
}

/** The previous slot's committee on its block. Members that lag behind take even a timely payload for missing. */
function payloadAttestations(context: Context, state: CachedBeaconStateGloas): gloas.PayloadAttestation[] {
  const { config, keys, random, scenario } = context;
  const slot = state.slot - 1;
  if (state.latestBlockHeader.slot !== slot || config.getForkSeq(slot) < ForkSeq.gloas) return [];
  const isOffline = offlineAt(context, slot);
  const seats = [...state.epochCtx.getPayloadTimelinessCommittee(slot)];
  const sawPayload = (member: number) =>
    payloadFate(context, slot) === "timely" && random.fraction("payload vote", slot, member) >= scenario.wrongHeadRate;

  return [true, false].flatMap((present) => {
    const votes = (member: number) => !isOffline(member) && sawPayload(member) === present;
    const signers = seats.filter(votes);
    if (signers.length === 0) return [];
    const beaconBlockRoot = getBlockRootAtSlot(state, slot);
    const data = { beaconBlockRoot, slot, payloadPresent: present, blobDataAvailable: present };
    const signature = keys.sign(state, signers, getPayloadAttestationDataSigningRoot(state.config, data));
    return { aggregationBits: BitArray.fromBoolArray(seats.map(votes)), data, signature };
  });
}
