import * as lodestar from "@lodestar/state-transition";
import type { AttesterSlashing, IndexedAttestation, phase0, SignedBeaconBlock } from "@lodestar/types";
import type { ValidatorIndex } from "../../core/chain/units.ts";
import { cached } from "./lodestar/cached-state.ts";
import { KeyCache } from "./lodestar/key-cache.ts";
import { computeEpochAtSlot } from "./slots.ts";
import type { State } from "./state.ts";

/** One BLS signature to verify: who signed, and what. */
export interface SignatureSet {
  /** Validator indices, or the public key of a signer who is no validator, such as a builder. */
  signers: Uint32Array | { key: Uint8Array };
  signingRoot: Uint8Array;
  signature: Uint8Array;
}

/** An aggregate attestation of a block, with its attesting indices. */
export interface IncludedVote {
  data: phase0.AttestationData;
  signature: Uint8Array;
  validators: Uint32Array;
}

/** The validators' compressed public keys, which all states of a chain share. */
export interface ValidatorKeys {
  /** The keys that were set since the last call, or all of them. */
  takeChanges(options: { all: boolean }): { first: ValidatorIndex; keys: Uint8Array };
}

export function validatorKeysOf(state: State): ValidatorKeys {
  const { pubkeyCache } = cached(state).epochCtx;
  if (!(pubkeyCache instanceof KeyCache)) throw new Error("the state was not loaded by decodeState");
  return pubkeyCache;
}

/** `verify_block_signature`, on this thread. `state` is any state of the chain. */
export function hasProposerSignature(state: State, block: SignedBeaconBlock): boolean {
  const { config, epochCtx } = cached(state);
  try {
    return lodestar.verifySignatureSet(lodestar.getBlockProposerSignatureSet(config, block), epochCtx.pubkeyCache);
  } catch {
    // The signature is not a valid curve point, or the proposer does not exist.
    return false;
  }
}

export function proposerSignatureSets({ config }: State, block: SignedBeaconBlock): SignatureSet[] {
  return fromLodestar(lodestar.getBlockProposerSignatureSet(config, block));
}

/**
 * The body's signatures that `stateTransition` leaves unchecked. `state` is an ancestor's, in the block's fork and at
 * most an epoch before. Throws if an empty sync aggregate has a signature, or a BLS change has a malformed key.
 */
export function bodySignatureSets(
  state: State,
  block: SignedBeaconBlock,
  votes: readonly IncludedVote[],
): SignatureSet[] {
  const { config, epochCtx } = cached(state);
  // Lodestar only passes the indices through, so a typed array will do in place of its array of numbers.
  const attestations = votes.map((vote) => ({
    ...vote,
    attestingIndices: vote.validators,
  })) as unknown as IndexedAttestation[];
  const syncCommittee = epochCtx.getIndexedSyncCommitteeAtEpoch(computeEpochAtSlot(block.message.slot));
  const view = new lodestar.BeaconStateView(cached(state));
  return lodestar
    .getBlockSignatureSets(config, syncCommittee, view, block, attestations, { skipProposerSignature: true })
    .flatMap(fromLodestar);
}

/** What each of `bodySignatureSets` signs, in the same order, for error messages. */
export function describeBodySignatures({ config }: State, block: SignedBeaconBlock): string[] {
  const { attestations, voluntaryExits } = block.message.body;
  return [
    "its RANDAO reveal",
    ...lodestar.getProposerSlashingsSignatureSets(config, block).map((_, set) => `proposer slashing ${set >> 1}`),
    ...lodestar.getAttesterSlashingsSignatureSets(config, block).map((_, set) => `attester slashing ${set >> 1}`),
    ...attestations.map((_, position) => `attestation ${position}`),
    ...voluntaryExits.map((_, position) => `voluntary exit ${position}`),
    "its sync aggregate",
  ];
}

export function voluntaryExitSignatureSets({ config, slot }: State, exit: phase0.SignedVoluntaryExit): SignatureSet[] {
  return fromLodestar(lodestar.getValidatorVoluntaryExitSignatureSet(config, slot, exit));
}

export function proposerSlashingSignatureSets(
  { config, slot }: State,
  slashing: phase0.ProposerSlashing,
): SignatureSet[] {
  return lodestar.getProposerSlashingSignatureSets(config, slot, slashing).flatMap(fromLodestar);
}

export function attesterSlashingSignatureSets({ config, slot }: State, slashing: AttesterSlashing): SignatureSet[] {
  return lodestar.getAttesterSlashingSignatureSets(config, slot, slashing).flatMap(fromLodestar);
}

/** Leaves out a set that has a key in place of validator indices: a BLS change, which the state transition verifies. */
function fromLodestar(set: lodestar.ISignatureSet): SignatureSet[] {
  if (set.type === lodestar.SignatureSetType.single) return [];
  const signers = set.type === lodestar.SignatureSetType.indexed ? [set.index] : set.indices;
  // Copied, because a view of the block would take all of the block's bytes to the verifier's thread.
  const [signingRoot, signature] = [new Uint8Array(set.signingRoot), new Uint8Array(set.signature)];
  return [{ signers: signers instanceof Uint32Array ? signers : new Uint32Array(signers), signingRoot, signature }];
}
