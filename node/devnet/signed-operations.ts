import { DOMAIN_BEACON_ATTESTER, DOMAIN_BEACON_PROPOSER, DOMAIN_BLS_TO_EXECUTION_CHANGE } from "@lodestar/params";
import {
  type CachedBeaconStateAllForks,
  computeDomain,
  computeSigningRoot,
  getBlockRootAtSlot,
} from "@lodestar/state-transition";
import { type capella, type phase0, ssz, type ValidatorIndex } from "@lodestar/types";
import type { Context } from "./context.ts";
import { withdrawalAddress, withdrawalKey } from "./credentials.ts";
import { attestationData } from "./votes.ts";

/** Two different headers for the previous slot. */
export function proposerSlashing(
  { keys, random }: Context,
  state: CachedBeaconStateAllForks,
  proposerIndex: ValidatorIndex,
): phase0.ProposerSlashing {
  const slot = state.slot - 1;
  const domain = state.config.getDomain(state.slot, DOMAIN_BEACON_PROPOSER, slot);
  const signedHeader = (side: number) => {
    const message = {
      slot: BigInt(slot),
      proposerIndex,
      parentRoot: getBlockRootAtSlot(state, Math.max(0, slot - 1)),
      stateRoot: random.bytes(32, "equivocal state", slot, side),
      bodyRoot: random.bytes(32, "equivocal body", slot, side),
    };
    const signingRoot = computeSigningRoot(ssz.phase0.BeaconBlockHeaderBigint, message, domain);
    return { message, signature: keys.sign(state, [proposerIndex], signingRoot) };
  };
  return { signedHeader1: signedHeader(1), signedHeader2: signedHeader(2) };
}

/** Two votes for different heads in the previous slot. */
export function attesterSlashing(
  { keys, random }: Context,
  state: CachedBeaconStateAllForks,
  validator: ValidatorIndex,
): phase0.AttesterSlashing {
  const slot = state.slot - 1;
  const domain = state.config.getDomain(state.slot, DOMAIN_BEACON_ATTESTER, slot);
  const { AttestationData, AttestationDataBigint } = ssz.phase0;
  const honest = AttestationDataBigint.deserialize(AttestationData.serialize(attestationData(state, slot, slot)));
  // Copied before anything hashes `honest`: SSZ caches a root on the value, and a spread would carry it along.
  const conflicting = { ...honest, beaconBlockRoot: random.bytes(32, "equivocal head", slot) };
  const signedVote = (data: phase0.AttestationDataBigint) => ({
    attestingIndices: [validator],
    data,
    signature: keys.sign(state, [validator], computeSigningRoot(AttestationDataBigint, data, domain)),
  });
  return { attestation1: signedVote(honest), attestation2: signedVote(conflicting) };
}

export function voluntaryExit(
  { keys }: Context,
  state: CachedBeaconStateAllForks,
  validatorIndex: ValidatorIndex,
): phase0.SignedVoluntaryExit {
  const message = { epoch: state.epochCtx.epoch, validatorIndex };
  const domain = state.config.getDomainForVoluntaryExit(state.slot);
  const signingRoot = computeSigningRoot(ssz.phase0.VoluntaryExit, message, domain);
  return { message, signature: keys.sign(state, [validatorIndex], signingRoot) };
}

export function blsChange(
  context: Context,
  state: CachedBeaconStateAllForks,
  validatorIndex: ValidatorIndex,
): capella.SignedBLSToExecutionChange {
  const keyNumber = context.keys.keyNumberOf(state, validatorIndex);
  const key = withdrawalKey(context, keyNumber);
  const message = {
    validatorIndex,
    fromBlsPubkey: key.toPublicKey().toBytes(),
    toExecutionAddress: withdrawalAddress(context, keyNumber),
  };
  const { GENESIS_FORK_VERSION } = state.config;
  const domain = computeDomain(DOMAIN_BLS_TO_EXECUTION_CHANGE, GENESIS_FORK_VERSION, state.genesisValidatorsRoot);
  const signingRoot = computeSigningRoot(ssz.capella.BLSToExecutionChange, message, domain);
  return { message, signature: key.sign(signingRoot).toBytes() };
}
