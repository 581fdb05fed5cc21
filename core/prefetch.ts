/**
 * Yields each item with its result, in order, with up to `window` loads under way.
 * A load that fails throws in its turn. However the loop ends, the loads still under way are aborted.
 */
export async function* prefetch<Item, Result>(
  items: Iterable<Item>,
  load: (item: Item, signal: AbortSignal) => Promise<Result>,
  { window, signal }: { window: number; signal: AbortSignal },
): AsyncGenerator<[Item, Result]> {
  const ended = new AbortController();
  const either = AbortSignal.any([signal, ended.signal]);
  const pending: Promise<[Item, Result]>[] = [];
  try {
    for (const item of items) {
      const loading = load(item, either).then((result): [Item, Result] => [item, result]);
      // It may fail long before its turn, or never get one.
      loading.catch(() => {});
      pending.push(loading);
      if (pending.length >= window) yield* pending.splice(0, 1);
    }
    yield* pending;
  } finally {
    ended.abort();
  }
}
