import { parentPort } from "node:worker_threads";
import { aggregatePublicKeys, PublicKey, Signature, verifyMultipleAggregateSignatures } from "@chainsafe/blst";
import type { ValidatorIndex } from "../../core/chain/units.ts";
import { KEY_BYTES, KeyTable } from "./key-table.ts";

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

const table = new KeyTable();
const points: (PublicKey | undefined)[] = [];

parentPort?.on("message", ({ changes: { first, keys }, prepare, claims }: Request) => {
  table.set(first, keys);
  points.length = first;
  for (let count = keys.length / KEY_BYTES; count > 0; count--) points.push(undefined);
  for (const validator of prepare) attempt(() => pointOf(validator));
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

function pointOf(validator: ValidatorIndex): PublicKey {
  if (validator >= points.length) throw new RangeError(`validator ${validator} does not exist`);
  points[validator] ??= PublicKey.fromBytes(table.get(validator));
  return points[validator];
}

function areValid(claims: readonly Claim[]): boolean {
  const toSet = ({ signers, signingRoot, signature }: Claim) => {
    const keys = new Array<PublicKey>(signers.length);
    for (let position = 0; position < keys.length; position++) keys[position] = pointOf(signers[position] ?? 0);
    return { msg: signingRoot, pk: aggregatePublicKeys(keys), sig: Signature.fromBytes(signature, true) };
  };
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
