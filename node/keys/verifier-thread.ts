import { parentPort } from "node:worker_threads";
import { PublicKey, Signature, verifyMultipleAggregateSignatures } from "@chainsafe/blst";
import type { ValidatorIndex } from "../../core/chain/units.ts";
import type { SignatureSet } from "../consensus/signature-sets.ts";
import { KeyAggregator } from "./key-aggregator.ts";

/** Each is answered, in order, with the position of the first invalid signature set, or -1. */
export interface Request {
  changes: { first: ValidatorIndex; keys: Uint8Array };
  /** Keys to decompress between requests, so that blocks seldom have to wait for them. */
  prepare: Uint32Array;
  sets: SignatureSet[];
}

/** About 10 ms of work. */
const KEYS_PER_TURN = 400;

const aggregator = new KeyAggregator();

parentPort?.on("message", ({ changes: { first, keys }, prepare, sets }: Request) => {
  aggregator.setKeys(first, keys);
  if (prepare.length > 0) setImmediate(decompressWhileIdle, prepare);
  // One batch. Only if that fails are they tried one by one, to name the bad one.
  parentPort?.postMessage(
    sets.length === 0 || areValid(sets)
      ? -1
      : Math.max(
          0,
          sets.findIndex((set) => !areValid([set])),
        ),
  );
});

function decompressWhileIdle(validators: Uint32Array): void {
  for (const validator of validators.subarray(0, KEYS_PER_TURN)) attempt(() => aggregator.decompress(validator));
  if (validators.length > KEYS_PER_TURN) setImmediate(decompressWhileIdle, validators.subarray(KEYS_PER_TURN));
}

function areValid(sets: readonly SignatureSet[]): boolean {
  const toSet = ({ signers, signingRoot, signature }: SignatureSet) => ({
    msg: signingRoot,
    pk: "key" in signers ? PublicKey.fromBytes(signers.key, true) : aggregator.sum(signers),
    sig: Signature.fromBytes(signature, true),
  });
  return attempt(() => verifyMultipleAggregateSignatures(sets.map(toSet))) === true;
}

/** blst throws on bytes that are no point of the right group, and on an empty list of signers. */
function attempt<T>(operation: () => T): T | null {
  try {
    return operation();
  } catch {
    return null;
  }
}
