import { PublicKey, Signature, verify } from "@chainsafe/blst";
import { BUILDER_INDEX_SELF_BUILD } from "@lodestar/params";
import { type gloas, ssz } from "@lodestar/types";
import { bytesEqual } from "../../core/bytes.ts";
import type { Slot, ValidatorIndex } from "../../core/chain/units.ts";
import { required } from "../../core/errors.ts";
import { envelopeSigningRoot } from "../consensus/signing-roots.ts";
import { computeEpochAtSlot, computeTimeAtSlot } from "../consensus/slots.ts";
import { type GloasState, isPostGloas, type State } from "../consensus/state.ts";
import { type BlockInput, bidOf } from "../encoding/block.ts";
import type { EnvelopeInput } from "../encoding/envelope.ts";
import type { Branch } from "../facts/branch.ts";
import { EnvelopeError } from "./envelope-error.ts";

/** The bid that an envelope has to match, and the block that included it. */
interface Commitment {
  slot: Slot;
  proposer: ValidatorIndex;
  bid: gloas.ExecutionPayloadBid;
}

/** `verify_execution_payload_envelope`, but for the engine's part. Slots may have passed since the branch's block. */
export function verifyEnvelope({ state, root }: Pick<Branch, "state" | "root">, envelope: EnvelopeInput): void {
  const { slot, proposerIndex: proposer } = state.latestBlockHeader;
  if (!isPostGloas(state) || envelope.root !== root) throw mismatch(envelope, "block root");
  const withdrawals = ssz.gloas.Withdrawals.hashTreeRoot(envelope.signed.message.payload.withdrawals);
  if (!bytesEqual(withdrawals, state.payloadExpectedWithdrawals.hashTreeRoot()))
    throw mismatch(envelope, "withdrawals");
  checkCommitment(state, { slot, proposer, bid: state.latestExecutionPayloadBid.toValue() }, envelope);
}

/**
 * Verifies a backfilled block's envelope against any `later` state, except for its withdrawals, which need the block's
 * own state. Returns false if the signer is unknown, because the builder's index has since been reused for another key.
 */
export function verifyPastEnvelope(later: State, block: BlockInput, envelope: EnvelopeInput): boolean {
  const bid = required(bidOf(block), "the bid of a block with an envelope");
  if (!isPostGloas(later) || envelope.root !== block.root) throw mismatch(envelope, "block root");
  const isStaked = bid.builderIndex !== BUILDER_INDEX_SELF_BUILD;
  if (isStaked && later.builders.getReadonly(bid.builderIndex).depositEpoch >= computeEpochAtSlot(block.slot)) {
    return false;
  }
  checkCommitment(later, { slot: block.slot, proposer: block.signed.message.proposerIndex, bid }, envelope);
  return true;
}

function checkCommitment(state: GloasState, { slot, proposer, bid }: Commitment, envelope: EnvelopeInput): void {
  const { message, signature } = envelope.signed;
  const { payload } = message;
  const agrees = {
    slot: payload.slotNumber === slot,
    builder: message.builderIndex === bid.builderIndex,
    "parent block root": bytesEqual(message.parentBeaconBlockRoot, bid.parentBlockRoot),
    "block hash": bytesEqual(payload.blockHash, bid.blockHash),
    "parent hash": bytesEqual(payload.parentHash, bid.parentBlockHash),
    "RANDAO mix": bytesEqual(payload.prevRandao, bid.prevRandao),
    "gas limit": BigInt(payload.gasLimit) === bid.gasLimit,
    timestamp: payload.timestamp === computeTimeAtSlot(state.config, slot, state.genesisTime),
    requests: bytesEqual(
      ssz.gloas.ExecutionRequests.hashTreeRoot(message.executionRequests),
      bid.executionRequestsRoot,
    ),
  };
  for (const [field, isRight] of Object.entries(agrees)) if (!isRight) throw mismatch(envelope, field);

  try {
    const { pubkey } =
      bid.builderIndex === BUILDER_INDEX_SELF_BUILD
        ? state.validators.getReadonly(proposer)
        : state.builders.getReadonly(bid.builderIndex);
    const signingRoot = envelopeSigningRoot(state.config, message);
    if (verify(signingRoot, PublicKey.fromBytes(pubkey), Signature.fromBytes(signature, true))) return;
  } catch {
    // Bytes that are no point of the right group.
  }
  throw new EnvelopeError(slot, { code: "bad_signature" });
}

function mismatch({ slot }: EnvelopeInput, field: string): EnvelopeError {
  return new EnvelopeError(slot, { code: "mismatch", field });
}
