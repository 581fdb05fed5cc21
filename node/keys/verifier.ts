import type { State } from "../facts/state.ts";
import { KeyCache } from "./key-cache.ts";
import { Thread } from "./thread.ts";
import type { Claim, Request } from "./verifier-thread.ts";

/** Verifies validators' signatures on a second thread, while this one runs the state transition. */
class Verifier {
  readonly #thread = new Thread<Request, number>("verifier-thread", import.meta.url);
  /** Whose keys the thread has. A process follows one chain, so outside tests this is set once. */
  #keys: KeyCache | null = null;

  ask({ epochCtx: { pubkeyCache } }: State, request: Omit<Request, "changes">): Promise<number> {
    if (!(pubkeyCache instanceof KeyCache)) throw new Error("the state was not loaded by decodeState");
    const changes = pubkeyCache.takeChanges({ all: pubkeyCache !== this.#keys });
    this.#keys = pubkeyCache;
    return this.#thread.ask({ ...request, changes }, [changes.keys.buffer as ArrayBuffer]);
  }
}

let verifier: Verifier | undefined;

/** The position of the first claim that is false, or -1. `state` is any state of the chain. */
export function findBadClaim(state: State, claims: Claim[]): Promise<number> {
  verifier ??= new Verifier();
  return verifier.ask(state, { claims, prepare: new Uint32Array() });
}

/** Resolves once the thread has the keys. It goes on to decompress the active ones, which takes half a minute on mainnet. */
export async function prepareKeys(state: State): Promise<void> {
  verifier ??= new Verifier();
  await verifier.ask(state, { claims: [], prepare: state.epochCtx.currentShuffling.activeIndices });
}
