import { hash } from "node:crypto";
import { SecretKey } from "@chainsafe/blst";
import { BLS_WITHDRAWAL_PREFIX, COMPOUNDING_WITHDRAWAL_PREFIX, ETH1_ADDRESS_WITHDRAWAL_PREFIX } from "@lodestar/params";
import type { Bytes32, ExecutionAddress } from "@lodestar/types";
import type { Context } from "./context.ts";
import { evenSpread } from "./random.ts";

/** Neighbouring keys share an owner, as they do on a real network. */
const KEYS_PER_OWNER = 8;
const ADDRESS_OFFSET = 12;

export function ownerOf(keyNumber: number): number {
  return Math.floor(keyNumber / KEYS_PER_OWNER);
}

export function withdrawalKey({ random }: Context, keyNumber: number): SecretKey {
  return SecretKey.fromKeygen(random.bytes(32, "withdrawal key", ownerOf(keyNumber)));
}

export function withdrawalAddress({ random }: Context, keyNumber: number): ExecutionAddress {
  return random.bytes(20, "withdrawal address", ownerOf(keyNumber));
}

export function addressIn(credentials: Bytes32): ExecutionAddress {
  return Uint8Array.from(credentials.subarray(ADDRESS_OFFSET));
}

/** The prefix follows from the key number alone, so a scenario can name validators. The rest follows from the seed. */
export function initialCredentials(context: Context, keyNumber: number): Bytes32 {
  const { blsCredentialShare, compoundingShare } = context.scenario;
  const position = evenSpread(keyNumber);
  const credentials = new Uint8Array(32);
  if (position < blsCredentialShare) {
    credentials.set(hash("sha256", withdrawalKey(context, keyNumber).toPublicKey().toBytes(), "buffer"));
    credentials[0] = BLS_WITHDRAWAL_PREFIX;
  } else {
    credentials.set(withdrawalAddress(context, keyNumber), ADDRESS_OFFSET);
    credentials[0] = position >= 1 - compoundingShare ? COMPOUNDING_WITHDRAWAL_PREFIX : ETH1_ADDRESS_WITHDRAWAL_PREFIX;
  }
  return credentials;
}
