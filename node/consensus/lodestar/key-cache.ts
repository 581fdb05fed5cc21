import { PublicKey } from "@chainsafe/blst";
import { PubkeyIndexMap } from "@chainsafe/pubkey-index-map";
import type { PubkeyCache } from "@lodestar/state-transition";
import type { ValidatorIndex } from "../../../core/chain/units.ts";
import { required } from "../../../core/errors.ts";
import { KeyTable } from "../../keys/key-table.ts";

/**
 * Lodestar's own cache decompresses every key as a state is loaded: a minute's work on mainnet, half of it for
 * validators that are long gone. This one keeps the bytes, and leaves the points to the thread that verifies.
 */
export class KeyCache implements PubkeyCache {
  readonly #indices = new PubkeyIndexMap();
  readonly #table = new KeyTable();
  #unchangedBefore: ValidatorIndex = 0;

  get size(): number {
    return this.#table.length;
  }

  get(index: ValidatorIndex): PublicKey | undefined {
    return index < this.size ? PublicKey.fromBytes(this.#table.get(index)) : undefined;
  }

  getOrThrow(index: ValidatorIndex): PublicKey {
    return required(this.get(index), `the key of validator ${index}`);
  }

  getIndex(pubkey: Uint8Array): ValidatorIndex | null {
    return this.#indices.get(pubkey);
  }

  set(index: ValidatorIndex, pubkey: Uint8Array): void {
    this.#indices.set(pubkey, index);
    this.#table.set(index, pubkey);
    this.#unchangedBefore = Math.min(this.#unchangedBefore, index);
  }

  /** The keys that were set since the last call, or all of them. */
  takeChanges({ all }: { all: boolean }): { first: ValidatorIndex; keys: Uint8Array } {
    const first = all ? 0 : this.#unchangedBefore;
    this.#unchangedBefore = this.size;
    return { first, keys: this.#table.copyFrom(first) };
  }
}
