import {
  BeaconStateView,
  computeEpochAtSlot,
  getAttesterSlashingsSignatureSets,
  getBlockProposerSignatureSet,
  getBlockSignatureSets,
  getProposerSlashingsSignatureSets,
  type ISignatureSet,
  SignatureSetType,
  verifySignatureSet,
} from "@lodestar/state-transition";
import type { IndexedAttestation, SignedBeaconBlock } from "@lodestar/types";
import type { IncludedVote } from "../facts/inclusion-log.ts";
import type { State } from "../facts/state.ts";
import { findBadClaim } from "../keys/verifier.ts";
import type { Claim } from "../keys/verifier-thread.ts";
import { BlockError } from "./block-error.ts";

export function hasProposerSignature({ config, epochCtx }: State, block: SignedBeaconBlock): boolean {
  try {
    return verifySignatureSet(getBlockProposerSignatureSet(config, block), epochCtx.pubkeyCache);
  } catch {
    // Bytes that are no point of the right group, or a proposer who is no validator.
    return false;
  }
}

/** Needs no state transition, so it comes first: a forged slot never sends us through thousands of empty epochs. */
export function checkProposerSignature(state: State, block: SignedBeaconBlock): void {
  if (!hasProposerSignature(state, block)) throw new BlockError(block.message.slot, { code: "bad_proposer_signature" });
}

/** The fault in the body's signatures, if any. `state` is from before the block, and in its epoch. */
export async function findBadSignature(
  state: State,
  block: SignedBeaconBlock,
  votes: readonly IncludedVote[],
): Promise<BlockError | null> {
  const fault = (operation: string) => new BlockError(block.message.slot, { code: "bad_signature", operation });
  let claims: Claim[];
  try {
    claims = bodyClaims(state, block, votes);
  } catch {
    // It checks that a sync aggregate without participants carries the point at infinity, and reads the BLS changes' keys.
    return fault("its sync aggregate, or on a BLS change");
  }
  const position = await findBadClaim(state, claims);
  return position < 0 ? null : fault(signedOperations(state, block)[position] ?? "its body");
}

export function proposerClaim({ config }: State, block: SignedBeaconBlock): Claim[] {
  return toClaim(getBlockProposerSignatureSet(config, block));
}

/** All that the state transition leaves unchecked. `state` is an ancestor's, in the block's fork and at most an epoch before. */
export function bodyClaims(state: State, block: SignedBeaconBlock, votes: readonly IncludedVote[]): Claim[] {
  const { config, epochCtx } = state;
  // Lodestar only hands the indices on, so their type does not matter to it.
  const attestations = votes.map((vote) => ({
    ...vote,
    attestingIndices: vote.validators,
  })) as unknown as IndexedAttestation[];
  const syncCommittee = epochCtx.getIndexedSyncCommitteeAtEpoch(computeEpochAtSlot(block.message.slot));
  return getBlockSignatureSets(config, syncCommittee, new BeaconStateView(state), block, attestations, {
    skipProposerSignature: true,
  }).flatMap(toClaim);
}

/** Only a BLS change names its key and not its signer. The state transition checks those itself. */
export function toClaim(set: ISignatureSet): Claim[] {
  if (set.type === SignatureSetType.single) return [];
  const signers = set.type === SignatureSetType.indexed ? [set.index] : set.indices;
  // Copied, because a view of the block would take all of the block's bytes to the other thread.
  const [signingRoot, signature] = [new Uint8Array(set.signingRoot), new Uint8Array(set.signature)];
  return [{ signers: signers instanceof Uint32Array ? signers : new Uint32Array(signers), signingRoot, signature }];
}

/** In the order of Lodestar's signature sets. */
function signedOperations({ config }: State, block: SignedBeaconBlock): string[] {
  const { attestations, voluntaryExits } = block.message.body;
  return [
    "its RANDAO reveal",
    ...getProposerSlashingsSignatureSets(config, block).map((_, set) => `proposer slashing ${set >> 1}`),
    ...getAttesterSlashingsSignatureSets(config, block).map((_, set) => `attester slashing ${set >> 1}`),
    ...attestations.map((_, position) => `attestation ${position}`),
    ...voluntaryExits.map((_, position) => `voluntary exit ${position}`),
    "its sync aggregate",
  ];
}
