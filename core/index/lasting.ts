import { LRUCache } from "lru-cache";

const MAX_BYTES = 64 * 2 ** 20;
/** A read of more than this would push out what is asked for often. */
export const MOST_KEPT_PER_READ = 1024;

/** Nobody may change one: all readers get the same object. */
export interface Lasting {
  /** Roughly the memory that it takes. */
  readonly byteLength: number;
}

/**
 * Decoded rows that are written once and never changed, such as a settlement's vote chunks. Which of them count is
 * still read from each snapshot, so a reorg has nothing to clear here.
 */
export class LastingCache {
  readonly #values = new LRUCache<string, Lasting>({
    maxSize: MAX_BYTES,
    sizeCalculation: ({ byteLength }, key) => byteLength + key.length,
  });

  get<Value extends Lasting>(key: string): Value | undefined {
    return this.#values.get(key) as Value | undefined;
  }

  keep<Value extends Lasting>(key: string, value: Value): Value {
    this.#values.set(key, value);
    return value;
  }
}
