import { getNode } from "@chainsafe/persistent-merkle-tree";
import { BUILDER_INDEX_SELF_BUILD, EFFECTIVE_BALANCE_INCREMENT, ForkSeq, SLOTS_PER_EPOCH } from "@lodestar/params";
import {
  BeaconStateView,
  type CachedBeaconStateGloas,
  getAttestationParticipationStatus,
  RootCache,
} from "@lodestar/state-transition";
import { type gloas, ssz } from "@lodestar/types";
import { bytesEqual } from "../../../core/bytes.ts";
import type { ValidatorIndex } from "../../../core/chain/units.ts";
import { required } from "../../../core/errors.ts";
import { computeEpochAtSlot } from "../slots.ts";
import type { State } from "../state.ts";

/**
 * Every change to the state transition between the spec that the pinned Lodestar implements, v1.7.0-alpha.13, and ours,
 * which is `SPEC_VERSION`. Each adjusts what the library is given or what it gives back. Delete it once the library
 * has the change. The numbers are those of pull requests in ethereum/consensus-specs.
 */

/** `upgrade_to_gloas` makes a whole self-built bid of the last block and its payload (5550, 5553). */
export function fillWholeBidAtUpgrade(pre: State, upgraded: CachedBeaconStateGloas): void {
  const bid = upgraded.latestExecutionPayloadBid;
  bid.builderIndex = BUILDER_INDEX_SELF_BUILD;
  bid.slot = pre.latestBlockHeader.slot;
  bid.parentBlockRoot = pre.latestBlockHeader.parentRoot;
  // A chain that passes Bellatrix in the same step has the empty header.
  if (!("latestExecutionPayloadHeader" in pre)) return;
  bid.parentBlockHash = pre.latestExecutionPayloadHeader.parentHash;
  bid.prevRandao = pre.latestExecutionPayloadHeader.prevRandao;
  // Not a change of the spec: the library copies the gas limit through a double, which rounds values over 2^53.
  const header = pre.latestExecutionPayloadHeader;
  const leaf = getNode(header.node, required(header.type.getPropertyGindex("gasLimit"), "the header's gas limit"));
  bid.gasLimit = ssz.UintBn64.deserialize(leaf.root.subarray(0, 8));
}

/**
 * `process_block` takes the parent's slot from the latest header (5554). The library reads it from the cached bid,
 * which the block goes on to replace.
 */
export function takeParentSlotFromHeader(pre: CachedBeaconStateGloas): void {
  pre.latestExecutionPayloadBid.slot = pre.latestBlockHeader.slot;
}

/** `process_execution_payload_bid` refuses a bid for its own parent payload, as full and empty would look alike (5594). */
export function assertBidDiffersFromParent({ blockHash, parentBlockHash }: gloas.ExecutionPayloadBid): void {
  if (bytesEqual(blockHash, parentBlockHash)) throw new Error("the bid's block hash is its parent block hash");
}

/**
 * `apply_parent_execution_payload` settles the parent's payment before its requests, so that a builder cannot exit
 * ahead of it. The order shows only once the payment has left `builder_pending_payments`, where it bars an exit too.
 */
export function settlePaymentBeforeRequests(pre: CachedBeaconStateGloas, bid: gloas.ExecutionPayloadBid): void {
  const parentBid = pre.latestExecutionPayloadBid;
  const { feeRecipient, value: amount, builderIndex } = parentBid;
  const isEvicted = computeEpochAtSlot(pre.latestBlockHeader.slot) < pre.epochCtx.epoch - 1;
  if (!isEvicted || amount === 0 || !bytesEqual(bid.parentBlockHash, parentBid.blockHash)) return;
  pre.builderPendingWithdrawals.push(
    ssz.gloas.BuilderPendingWithdrawal.toViewDU({ feeRecipient, amount, builderIndex }),
  );
  // Or the library would queue it again, after the requests.
  parentBid.value = 0;
}

/**
 * `process_attestation` adds an attester's weight to a payment only if it had no participation in that epoch (5543).
 * The library adds it with each new flag, so a double vote counts twice. This recomputes the weights.
 */
export function weighFirstParticipationOnly(
  pre: CachedBeaconStateGloas,
  post: CachedBeaconStateGloas,
  attestations: readonly gloas.Attestation[],
): void {
  const { epochCtx, builderPendingPayments: payments } = post;
  const paymentIndexOf = (slot: number) => slot - (epochCtx.epoch - 1) * SLOTS_PER_EPOCH;
  const isOwed = (index: number) => payments.getReadonly(index).withdrawal.amount > 0;
  // Most votes are for a block whose payload was built on, and so for a payment that is settled.
  const owed = new Set(attestations.map(({ data }) => paymentIndexOf(data.slot)).filter(isOwed));
  for (const index of owed) payments.get(index).weight = pre.builderPendingPayments.getReadonly(index).weight;

  const roots = new RootCache(new BeaconStateView(post));
  // A validator has one duty an epoch, so votes of other slots cannot have given it participation.
  const seen = new Map([...owed].map((index) => [index, new Set<ValidatorIndex>()]));
  for (const attestation of attestations) {
    const { data } = attestation;
    const index = paymentIndexOf(data.slot);
    const participants = seen.get(index);
    if (!participants) continue;
    const { flags, isSameSlotAttestation } = getAttestationParticipationStatus(
      ForkSeq.gloas,
      data,
      post.slot - data.slot,
      epochCtx.epoch,
      roots,
      post.executionPayloadAvailability,
      pre.latestBlockHeader.slot,
    );
    if (flags === 0) continue;
    const participation =
      data.target.epoch === epochCtx.epoch ? pre.currentEpochParticipation : pre.previousEpochParticipation;
    let increments = 0;
    for (const attester of epochCtx.getAttestingIndices(ForkSeq.gloas, attestation)) {
      const hadNoParticipation = !participants.has(attester) && participation.get(attester) === 0;
      if (hadNoParticipation && isSameSlotAttestation) increments += epochCtx.effectiveBalanceIncrements[attester] ?? 0;
      participants.add(attester);
    }
    payments.get(index).weight += increments * EFFECTIVE_BALANCE_INCREMENT;
  }
}

/**
 * `slash_validator` empties every pending payment for a block of the slashed validator. The library empties one, for a
 * proposer slashing of that very slot. The rest of the block only adds weight to them, so this can come last.
 */
export function dropPaymentsOfSlashedProposers(pre: CachedBeaconStateGloas, post: CachedBeaconStateGloas): void {
  const payments = post.builderPendingPayments;
  for (let index = 0; index < payments.length; index++) {
    const { proposerIndex, withdrawal } = payments.getReadonly(index);
    const isSlashed = ({ validators }: CachedBeaconStateGloas) => validators.getReadonly(proposerIndex).slashed;
    if (withdrawal.amount > 0 && isSlashed(post) && !isSlashed(pre)) {
      payments.set(index, ssz.gloas.BuilderPendingPayment.defaultViewDU());
    }
  }
}
