import { DOMAIN_DEPOSIT } from "@lodestar/params";
import { computeDomain, computeSigningRoot, ZERO_HASH } from "@lodestar/state-transition";
import { type phase0, ssz } from "@lodestar/types";
import type { Context } from "./context.ts";
import { initialCredentials } from "./credentials.ts";
import { interopKey, interopPubkey } from "./keys.ts";

/** A deposit to the key `keyNumber`. Any other `signerKeyNumber` gives a well-formed signature that does not verify. */
export function signedDepositData(
  context: Context,
  keyNumber: number,
  amount: number,
  signerKeyNumber = keyNumber,
): phase0.DepositData {
  const message = {
    pubkey: interopPubkey(keyNumber),
    withdrawalCredentials: initialCredentials(context, keyNumber),
    amount,
  };
  return signDeposit(context, message, signerKeyNumber);
}

export function signDeposit(
  { config }: Context,
  message: phase0.DepositMessage,
  signerKeyNumber: number,
  domainType = DOMAIN_DEPOSIT,
): phase0.DepositData {
  const domain = computeDomain(domainType, config.GENESIS_FORK_VERSION, ZERO_HASH);
  const signingRoot = computeSigningRoot(ssz.phase0.DepositMessage, message, domain);
  return { ...message, signature: interopKey(signerKeyNumber).sign(signingRoot).toBytes() };
}
