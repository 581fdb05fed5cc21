import { aggregateSerializedPublicKeys, PublicKey } from "@chainsafe/blst";
import type { ValidatorIndex } from "../../core/chain/units.ts";
import { KEY_BYTES, KeyTable } from "./key-table.ts";

/** An uncompressed point, in 32-bit words. */
const POINT_WORDS = 24;

/**
 * Sums validators' public keys. It keeps each decompressed point in one flat array: a million of blst's own objects
 * take twice as long to sum, as they lie all over the heap, and four times the memory.
 */
export class KeyAggregator {
  readonly #keys = new KeyTable();
  #count = 0;
  #points = new Int32Array();
  #isDecompressed = new Uint8Array();
  /** A reusable buffer for the signers' points, with a view of each to pass to blst. */
  #scratch = { words: new Int32Array(), views: [] as Uint8Array[] };

  /** Replaces all keys from `first` on. */
  setKeys(first: ValidatorIndex, keys: Uint8Array): void {
    this.#keys.set(first, keys);
    this.#count = first + keys.length / KEY_BYTES;
    if (this.#count > this.#isDecompressed.length) {
      const room = Math.ceil(this.#count * 1.1);
      const [points, isDecompressed] = [new Int32Array(room * POINT_WORDS), new Uint8Array(room)];
      points.set(this.#points);
      isDecompressed.set(this.#isDecompressed);
      [this.#points, this.#isDecompressed] = [points, isDecompressed];
    }
    this.#isDecompressed.fill(0, first);
  }

  /** Throws if the validator does not exist, or its key is not a valid curve point. */
  decompress(validator: ValidatorIndex): void {
    if (this.#isDecompressed[validator]) return;
    if (validator >= this.#count) throw new RangeError(`validator ${validator} does not exist`);
    const point = PublicKey.fromBytes(this.#keys.get(validator)).toBytes(false);
    new Uint8Array(this.#points.buffer, validator * POINT_WORDS * 4).set(point);
    this.#isDecompressed[validator] = 1;
  }

  sum(signers: Uint32Array): PublicKey {
    if (signers.length > this.#scratch.views.length) {
      const words = new Int32Array(2 * signers.length * POINT_WORDS);
      const viewAt = (_: unknown, position: number) =>
        new Uint8Array(words.buffer, position * POINT_WORDS * 4, POINT_WORDS * 4);
      this.#scratch = { words, views: Array.from({ length: 2 * signers.length }, viewAt) };
    }
    const { words, views } = this.#scratch;
    signers.forEach((validator, position) => {
      this.decompress(validator);
      const [points, from, to] = [this.#points, validator * POINT_WORDS, position * POINT_WORDS];
      for (let word = 0; word < POINT_WORDS; word++) words[to + word] = points[from + word] ?? 0;
    });
    return aggregateSerializedPublicKeys(views.slice(0, signers.length));
  }
}
