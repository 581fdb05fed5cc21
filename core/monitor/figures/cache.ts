import { hash } from "node:crypto";
import { LRUCache } from "lru-cache";
import type { ValidatorIndex } from "../../chain/units.ts";
import type { IndexView } from "../../index/view.ts";

type Numbers = Float64Array | Int32Array;

/** A list of 10,000 takes about 5 MB. */
const cache = new LRUCache<string, Numbers, () => Promise<Numbers>>({
  maxSize: 96 * 2 ** 20,
  sizeCalculation: (numbers) => numbers.byteLength + 1024,
  fetchMethod: (_key, _stale, { context }) => context(),
  ignoreFetchAbort: true,
});

/**
 * Computes a dashboard's figures once. `key` has to name all that they depend on besides the validators. Without this,
 * asking again for the overview of 20,000 validators takes twice the web process's CPU, and over four times Postgres's.
 */
export function cached<Result extends Numbers>(
  { chain }: IndexView,
  indices: readonly ValidatorIndex[],
  key: string,
  compute: () => Promise<Result>,
): Promise<Result> {
  const fullKey = `${chain.indexId} ${hash("sha256", Int32Array.from(indices))} ${key}`;
  return cache.forceFetch(fullKey, { context: compute }) as Promise<Result>;
}
