import { DOMAIN_PROPOSER_PREFERENCES } from "@lodestar/params";
import { computeSigningRoot, getExecutionPayloadBidSigningRoot } from "@lodestar/state-transition";
import { ssz } from "@lodestar/types";
import { fromHex } from "../../core/bytes.ts";
import { builderKeyNumber } from "../../node/devnet/builders.ts";
import { interopKey } from "../../node/devnet/keys.ts";
import { bidOf } from "../../node/encoding/block.ts";
import { blockAt, keys } from "./chain.ts";

/** Those of the block's proposer that its bid meets, as SSZ. `forkSlot` picks the fork that they are signed for. */
export function preferencesFor(block, change = {}, { signer, forkSlot = block.slot } = {}) {
  const message = {
    dependentRoot: fromHex(blockAt(block, Math.max(0, block.slot - (block.slot % 8) - 9)).root),
    proposalSlot: block.slot,
    validatorIndex: block.signed.message.proposerIndex,
    feeRecipient: bidOf(block).feeRecipient,
    targetGasLimit: bidOf(block).gasLimit,
    ...change,
  };
  const domain = block.post.config.getDomain(forkSlot, DOMAIN_PROPOSER_PREFERENCES);
  const signingRoot = computeSigningRoot(ssz.gloas.ProposerPreferences, message, domain);
  const signature = keys.sign(block.post, [signer ?? message.validatorIndex], signingRoot);
  return ssz.gloas.SignedProposerPreferences.serialize({ message, signature });
}

/** The block's bid with a change, signed by the builder that it then names or by another, as SSZ. */
export function bidLike(block, change = {}, { signer } = {}) {
  const message = { ...bidOf(block), ...change };
  const signingRoot = getExecutionPayloadBidSigningRoot(block.post.config, message);
  const signature = interopKey(builderKeyNumber(signer ?? message.builderIndex))
    .sign(signingRoot)
    .toBytes();
  return ssz.gloas.SignedExecutionPayloadBid.serialize({ message, signature });
}
