import { retry } from "../../core/retry.ts";
import type { IndexFeed } from "../feed/index-feed.ts";

/** History is in no hurry, and must leave the beacon node to its real work. */
const PARALLEL_REQUESTS = 4;

/** Results are in the order of `keys`. */
export async function fetchAll<Key, Result>(
  keys: readonly Key[],
  fetch: (key: Key) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (let first = 0; first < keys.length; first += PARALLEL_REQUESTS) {
    results.push(...(await Promise.all(keys.slice(first, first + PARALLEL_REQUESTS).map(fetch))));
  }
  return results;
}

/** Waits out a beacon node that is down, or that serves a bad block. */
export function persistently<T>({ dependencies: { log, signal } }: IndexFeed, attempt: () => Promise<T>): Promise<T> {
  const noticeFor = () => ({ topic: "backfill", message: "Old blocks cannot be fetched just now." }) as const;
  return retry(attempt, { action: "fetch old blocks", noticeFor, signal, log });
}
