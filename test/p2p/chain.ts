import { DOMAIN_BEACON_PROPOSER, SLOTS_PER_EPOCH } from "@lodestar/params";
import {
  computeSigningRoot,
  getExecutionPayloadEnvelopeSigningRoot,
  stateTransition,
} from "@lodestar/state-transition";
import { ssz } from "@lodestar/types";
import { vi } from "vitest";
import { bytesEqual } from "../../core/bytes.ts";
import { writeChainFolder } from "../../node/devnet/chain-folder.ts";
import { devnetConfig } from "../../node/devnet/config.ts";
import { Devnet } from "../../node/devnet/devnet.ts";
import { Keyring } from "../../node/devnet/keys.ts";
import { PERFECT_SCENARIO } from "../../node/devnet/scenario.ts";
import { bidOf, genesisBlock, toBlockInput } from "../../node/encoding/block.ts";
import { toEnvelopeInput } from "../../node/encoding/envelope.ts";
import { WallClock } from "../../node/sources/wall-clock.ts";
import { scratchDir } from "../support/scratch.ts";

const VALIDATORS = 32;
const SLOT_MS = 1000;
const UNVERIFIED = { verifyProposer: false, verifySignatures: false, verifyStateRoot: false };

export const keys = new Keyring(VALIDATORS);

/** Holds the chain's time still, early in this slot, for every node and peer in the process. All other clocks run on. */
export function setSlot(current) {
  vi.spyOn(WallClock.prototype, "startOf").mockImplementation((slot) => Date.now() + (slot - current - 0.1) * SLOT_MS);
}

/** A devnet at genesis, in Fulu unless `config` says otherwise. Its tips are blocks with their `post` state, `parent` and `envelope`. */
export async function startChain({ config = { FULU_FORK_EPOCH: 0 }, scenario = {} } = {}) {
  const options = {
    seed: 5,
    validators: VALIDATORS,
    genesisTime: 1_700_000_000,
    config: devnetConfig({ SLOT_DURATION_MS: SLOT_MS, ...config }),
    scenario: { ...PERFECT_SCENARIO, ...scenario },
  };
  const folder = scratchDir();
  await writeChainFolder(folder, options, 0);
  const post = new Devnet(options).genesis();
  const genesis = { ...genesisBlock(post), post, parent: null };

  /** Builds on `from` up to `lastSlot`, and returns the new tip. */
  function grow(from, lastSlot, { firstSlot = from.slot + 1, ...changes } = {}) {
    const devnet = new Devnet({ ...options, scenario: { ...options.scenario, ...changes } });
    let tip = from;
    for (const { produced } of devnet.slots(from.post, firstSlot).take(lastSlot - firstSlot + 1)) {
      if (!produced) continue;
      const envelope = produced.envelope && toEnvelopeInput(produced.envelope);
      tip = { ...toBlockInput(post.config, produced.block), post: produced.post, parent: tip, envelope };
    }
    return tip;
  }
  return { folder, config: post.config, genesisTime: options.genesisTime, genesis, grow };
}

/** From the tip back to genesis. */
export function* ancestry(tip) {
  for (let block = tip; block; block = block.parent) yield block;
}

export const blockAt = (tip, slot) => ancestry(tip).find((block) => block.slot <= slot);

/** Whether the Gloas block's child on the branch of `tip` builds on its payload. */
export function isFull(block, tip) {
  const child = ancestry(tip).find(({ parentRoot }) => parentRoot === block.root);
  return Boolean(child && bidOf(block)) && bytesEqual(bidOf(child).parentBlockHash, bidOf(block).blockHash);
}

export function finalityOf(tip) {
  const { epoch } = tip.post.finalizedCheckpoint;
  return { epoch, block: blockAt(tip, epoch * SLOTS_PER_EPOCH) };
}

/** The block with its message changed, and signed again by whoever it then names. `isValid` mends its state root. */
export function altered(block, change, { isValid = false } = {}) {
  const { config } = block.post;
  const { SignedBeaconBlock, BeaconBlock } = config.getForkTypes(block.slot);
  const { message } = SignedBeaconBlock.deserialize(block.ssz);
  change(message);
  let { post } = block;
  // Through SSZ each time, as hashing leaves roots cached on the value.
  const copy = () => BeaconBlock.deserialize(BeaconBlock.serialize(message));
  if (isValid) {
    post = stateTransition(block.parent.post, { message: copy(), signature: block.signed.signature }, UNVERIFIED);
    message.stateRoot = post.hashTreeRoot();
  }
  const signingRoot = computeSigningRoot(
    ssz.Root,
    BeaconBlock.hashTreeRoot(copy()),
    config.getDomain(message.slot, DOMAIN_BEACON_PROPOSER),
  );
  const signature = keys.sign(post, [message.proposerIndex], signingRoot);
  return { ...block, ...toBlockInput(config, { message: copy(), signature }), post };
}

/** The block's envelope with its message changed, and signed by its proposer, or another validator, or not anew. */
export function alteredEnvelope(block, change, { signer = block.signed.message.proposerIndex } = {}) {
  const { message, signature } = ssz.gloas.SignedExecutionPayloadEnvelope.deserialize(
    Uint8Array.from(block.envelope.ssz),
  );
  change(message);
  const signingRoot = getExecutionPayloadEnvelopeSigningRoot(block.post.config, message);
  return toEnvelopeInput({
    message,
    signature: signer === null ? signature : keys.sign(block.post, [signer], signingRoot),
  });
}

/** The same root, under a signature that is well formed and wrong. */
export function forged(block) {
  const signed = { message: block.signed.message, signature: block.signed.message.body.randaoReveal };
  return { ...block, ...toBlockInput(block.post.config, signed) };
}
