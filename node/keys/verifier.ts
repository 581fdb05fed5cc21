import type { SignatureSet, ValidatorKeys } from "../consensus/signature-sets.ts";
import { validatorKeysOf } from "../consensus/signature-sets.ts";
import type { State } from "../consensus/state.ts";
import { getActiveValidatorIndices } from "../consensus/validators.ts";
import { Thread } from "./thread.ts";
import type { Request } from "./verifier-thread.ts";

/** Verifies validators' signatures on a second thread, while this one runs the state transition. */
class Verifier {
  readonly #thread = new Thread<Request, number>("verifier-thread", import.meta.url);
  /** The key cache that the thread has a copy of. A process follows one chain, so outside tests this is set once. */
  #keys: ValidatorKeys | null = null;

  ask(state: State, request: Omit<Request, "changes">): Promise<number> {
    const keys = validatorKeysOf(state);
    const changes = keys.takeChanges({ all: keys !== this.#keys });
    this.#keys = keys;
    return this.#thread.ask({ ...request, changes }, [changes.keys.buffer as ArrayBuffer]);
  }
}

let verifier: Verifier | undefined;

/** The position of the first set whose signature is invalid, or -1. `state` is any state of the chain. */
export function findInvalidSignatureSet(state: State, sets: SignatureSet[]): Promise<number> {
  verifier ??= new Verifier();
  return verifier.ask(state, { sets, prepare: new Uint32Array() });
}

/** Resolves once the thread has the keys. It goes on to decompress the active ones, which takes half a minute on mainnet. */
export async function prepareKeys(state: State): Promise<void> {
  verifier ??= new Verifier();
  await verifier.ask(state, { sets: [], prepare: getActiveValidatorIndices(state) });
}
