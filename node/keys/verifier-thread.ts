import { parentPort } from "node:worker_threads";
import { PublicKey, Signature, verifyMultipleAggregateSignatures } from "@chainsafe/blst";
import type { ValidatorIndex } from "../../core/chain/units.ts";
import { KeyAggregator } from "./key-aggregator.ts";

export interface Claim {
  /** Validators, or a key from a state that is no validator's. */
  signers: Uint32Array | { key: Uint8Array };
  signingRoot: Uint8Array;
  signature: Uint8Array;
}

/** Each is answered, in order, with the position of the first bad claim, or -1. */
export interface Request {
  changes: { first: ValidatorIndex; keys: Uint8Array };
  /** Keys to decompress between requests, so that blocks seldom have to wait for them. */
  prepare: Uint32Array;
  claims: Claim[];
}

/** About 10 ms of work. */
const KEYS_PER_TURN = 400;

const aggregator = new KeyAggregator();

parentPort?.on("message", ({ changes: { first, keys }, prepare, claims }: Request) => {
  aggregator.setKeys(first, keys);
  if (prepare.length > 0) setImmediate(decompressWhileIdle, prepare);
  // One batch. Only if that fails are they tried one by one, to name the bad one.
  parentPort?.postMessage(
    claims.length === 0 || areValid(claims)
      ? -1
      : Math.max(
          0,
          claims.findIndex((claim) => !areValid([claim])),
        ),
  );
});

function decompressWhileIdle(validators: Uint32Array): void {
  for (const validator of validators.subarray(0, KEYS_PER_TURN)) attempt(() => aggregator.decompress(validator));
  if (validators.length > KEYS_PER_TURN) setImmediate(decompressWhileIdle, validators.subarray(KEYS_PER_TURN));
}

function areValid(claims: readonly Claim[]): boolean {
  const toSet = ({ signers, signingRoot, signature }: Claim) => ({
    msg: signingRoot,
    pk: "key" in signers ? PublicKey.fromBytes(signers.key, true) : aggregator.sum(signers),
    sig: Signature.fromBytes(signature, true),
  });
  return attempt(() => verifyMultipleAggregateSignatures(claims.map(toSet))) === true;
}

/** blst throws on bytes that are no point of the right group, and on an empty list of signers. */
function attempt<T>(operation: () => T): T | null {
  try {
    return operation();
  } catch {
    return null;
  }
}
