import { LRUCache } from "lru-cache";

const MAX_BYTES = 64 * 2 ** 20;
/** A read of more chunks than this bypasses the cache, as it would evict those that are asked for often. */
export const MAX_CACHED_PER_READ = 1024;

/** Never mutate one: all readers get the same object. */
export interface Cacheable {
  /** Roughly the memory that it takes. */
  readonly byteLength: number;
}

/**
 * Decoded rows that are written once and never changed, such as a settlement's vote chunks. Which of them count is
 * still read from each snapshot, so a reorg has nothing to clear here. Without it, a request of the load benchmark
 * takes a third more of the web process's CPU.
 */
export class DecodedCache {
  readonly #values = new LRUCache<string, Cacheable>({
    maxSize: MAX_BYTES,
    sizeCalculation: ({ byteLength }, key) => byteLength + key.length,
  });

  get<Value extends Cacheable>(key: string): Value | undefined {
    return this.#values.get(key) as Value | undefined;
  }

  set<Value extends Cacheable>(key: string, value: Value): Value {
    this.#values.set(key, value);
    return value;
  }
}
