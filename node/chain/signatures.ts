import { Signature, verifyMultipleAggregateSignatures } from "@chainsafe/blst";
import {
  BeaconStateView,
  getAttesterSlashingsSignatureSets,
  getBlockProposerSignatureSet,
  getBlockSignatureSets,
  getProposerSlashingsSignatureSets,
  getSignatureSetPubkey,
  type ISignatureSet,
} from "@lodestar/state-transition";
import type { IndexedAttestation, SignedBeaconBlock } from "@lodestar/types";
import type { State } from "../facts/state.ts";
import { BlockError } from "./block-error.ts";

/** Needs no state transition, so it comes first: a forged slot never sends us through thousands of empty epochs. */
export function checkProposerSignature(state: State, block: SignedBeaconBlock): void {
  if (!areValid(state, [getBlockProposerSignatureSet(state.config, block)])) {
    throw new BlockError(block.message.slot, { code: "bad_proposer_signature" });
  }
}

/** Verifies all signatures of the body as one batch. Only if that fails are they tried one by one, to name the bad one. */
export function checkBodySignatures(state: State, block: SignedBeaconBlock, attestations: IndexedAttestation[]): void {
  const { slot } = block.message;
  const sets = bodySignatureSets(state, block, attestations);
  if (areValid(state, sets)) return;
  const position = sets.findIndex((set) => !areValid(state, [set]));
  throw new BlockError(slot, {
    code: "bad_signature",
    operation: signedOperations(state, block)[position] ?? "its body",
  });
}

function bodySignatureSets(state: State, block: SignedBeaconBlock, attestations: IndexedAttestation[]) {
  const { config, epochCtx } = state;
  try {
    return getBlockSignatureSets(
      config,
      epochCtx.currentSyncCommitteeIndexed,
      new BeaconStateView(state),
      block,
      attestations,
      {
        skipProposerSignature: true,
      },
    );
  } catch {
    // Its one check of its own: a sync aggregate without participants must carry the point at infinity.
    throw new BlockError(block.message.slot, { code: "bad_signature", operation: "its sync aggregate" });
  }
}

function areValid({ epochCtx }: State, sets: readonly ISignatureSet[]): boolean {
  try {
    return verifyMultipleAggregateSignatures(
      sets.map((set) => ({
        msg: set.signingRoot,
        pk: getSignatureSetPubkey(set, epochCtx.pubkeyCache),
        sig: Signature.fromBytes(set.signature, true),
      })),
    );
  } catch {
    // Bytes that are no point of the right group, or a signer who is no validator.
    return false;
  }
}

/** In the order of Lodestar's signature sets. The state transition has checked BLS changes already. */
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
