import { PublicKey, Signature, verify } from "@chainsafe/blst";
import { DOMAIN_DEPOSIT } from "@lodestar/params";
import { type phase0, ssz } from "@lodestar/types";

/** The spec's `is_valid_deposit_signature`. Deposits are signed for the genesis fork of any chain with its version. */
export function hasValidDepositSignature(deposit: phase0.DepositData, genesisForkVersion: Uint8Array): boolean {
  const forkDataRoot = ssz.phase0.ForkData.hashTreeRoot({
    currentVersion: genesisForkVersion,
    genesisValidatorsRoot: new Uint8Array(32),
  });
  const signingRoot = ssz.phase0.SigningData.hashTreeRoot({
    objectRoot: ssz.phase0.DepositMessage.hashTreeRoot(deposit),
    domain: Buffer.concat([DOMAIN_DEPOSIT, forkDataRoot.subarray(0, 28)]),
  });
  try {
    return verify(signingRoot, PublicKey.fromBytes(deposit.pubkey, true), Signature.fromBytes(deposit.signature, true));
  } catch {
    // Bytes that are no curve point make a bad deposit, not a bad block.
    return false;
  }
}
