import type { ValidatorIndex } from "../../core/chain/units.ts";

export const KEY_BYTES = 48;

/** Compressed public keys by validator index, in one buffer. */
export class KeyTable {
  #bytes = new Uint8Array();
  #length = 0;

  get length(): number {
    return this.#length;
  }

  get(index: ValidatorIndex): Uint8Array {
    return this.#bytes.subarray(index * KEY_BYTES, (index + 1) * KEY_BYTES);
  }

  /** `keys` may be several, one after another. */
  set(first: ValidatorIndex, keys: Uint8Array): void {
    const end = first * KEY_BYTES + keys.length;
    if (end > this.#bytes.length) {
      const larger = new Uint8Array(2 * end);
      larger.set(this.#bytes);
      this.#bytes = larger;
    }
    this.#bytes.set(keys, first * KEY_BYTES);
    this.#length = Math.max(this.#length, end / KEY_BYTES);
  }

  copyFrom(first: ValidatorIndex): Uint8Array {
    return this.#bytes.slice(first * KEY_BYTES, this.#length * KEY_BYTES);
  }
}
