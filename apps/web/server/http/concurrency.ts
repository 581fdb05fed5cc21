import pLimit, { type LimitFunction } from "p-limit";

/** Runs at most `maxConcurrent` tasks of each client at once. The rate limit bounds how many more can be waiting. */
export function limitPerClient(maxConcurrent: number) {
  const clients = new Map<string, { limit: LimitFunction; tasks: number }>();
  return <T>(client: string, task: () => Promise<T>): Promise<T> => {
    const entry = clients.get(client) ?? { limit: pLimit(maxConcurrent), tasks: 0 };
    clients.set(client, entry);
    entry.tasks++;
    return entry.limit(task).finally(() => {
      if (--entry.tasks === 0) clients.delete(client);
    });
  };
}
