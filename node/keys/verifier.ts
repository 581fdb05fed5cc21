import { extname } from "node:path";
import { Worker } from "node:worker_threads";
import type { State } from "../facts/state.ts";
import { KeyCache } from "./key-cache.ts";
import type { Claim, Request } from "./verifier-thread.ts";

/** Verifies validators' signatures on a second thread, while this one runs the state transition. */
class Verifier {
  readonly #thread = new Worker(new URL(`./verifier-thread${extname(import.meta.url)}`, import.meta.url));
  readonly #waiting: PromiseWithResolvers<number>[] = [];
  /** Whose keys the thread has. A process follows one chain, so outside tests this is set once. */
  #keys: KeyCache | null = null;

  constructor() {
    this.#thread.on("message", (answer: number) => {
      this.#waiting.shift()?.resolve(answer);
      if (this.#waiting.length === 0) this.#thread.unref();
    });
  }

  ask({ epochCtx: { pubkeyCache } }: State, request: Omit<Request, "changes">): Promise<number> {
    if (!(pubkeyCache instanceof KeyCache)) throw new Error("the state was not loaded by decodeState");
    const changes = pubkeyCache.takeChanges({ all: pubkeyCache !== this.#keys });
    this.#keys = pubkeyCache;
    const answer = Promise.withResolvers<number>();
    this.#waiting.push(answer);
    this.#thread.ref();
    this.#thread.postMessage({ ...request, changes } satisfies Request, [changes.keys.buffer as ArrayBuffer]);
    return answer.promise;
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
