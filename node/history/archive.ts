/** Kept low: history is not urgent, and the beacon node has its validators to serve. */
export const PARALLEL_REQUESTS = 4;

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

/** Why an archive does not give something just now. The message is for the log, and may name a host. */
export class ArchiveFault extends Error {
  /** The cause, in words that are safe for the public notice. */
  readonly summary: string;
  /** No request was sent: history is yielding to the head, or there is no server to ask. */
  readonly isYielding: boolean;

  constructor(
    summary: string,
    { message = summary, isYielding = false }: { message?: string; isYielding?: boolean } = {},
  ) {
    super(message);
    this.summary = summary;
    this.isYielding = isYielding;
  }
}
