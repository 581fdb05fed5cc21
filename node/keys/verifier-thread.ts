import { parentPort } from "node:worker_threads";
import { Signature, verifyMultipleAggregateSignatures } from "@chainsafe/blst";
import type { ValidatorIndex } from "../../core/chain/units.ts";
import { KeyAggregator } from "./key-aggregator.ts";

export interface Claim {
  signers: Uint32Array;
  signingRoot: Uint8Array;
  signature: Uint8Array;
}

/** Each is answered, in order, with the position of the first bad claim, or -1. */
export interface Request {
  changes: { first: ValidatorIndex; keys: Uint8Array };
  /** Keys to decompress now, so that no block has to wait for them. */
  prepare: Uint32Array;
  claims: Claim[];
}

const aggregator = new KeyAggregator();

parentPort?.on("message", ({ changes: { first, keys }, prepare, claims }: Request) => {
  aggregator.setKeys(first, keys);
  for (const validator of prepare) attempt(() => aggregator.decompress(validator));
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

function areValid(claims: readonly Claim[]): boolean {
  const toSet = ({ signers, signingRoot, signature }: Claim) => ({
    msg: signingRoot,
    pk: aggregator.sum(signers),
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
