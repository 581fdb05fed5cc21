/** Lets each client run only so many requests at once. The rest wait, and the rate limit bounds how many those are. */
export class Turns {
  readonly #most: number;
  readonly #clients = new Map<string, { running: number; waiting: { since: number; start(): void }[] }>();

  constructor(most: number) {
    this.#most = most;
  }

  /** How many of the client's wait, and since when the first of them has. */
  lineOf(client: string): { length: number; waitedMs: number } {
    const waiting = this.#clients.get(client)?.waiting ?? [];
    return { length: waiting.length, waitedMs: waiting[0] ? performance.now() - waiting[0].since : 0 };
  }

  async run<T>(client: string, work: () => Promise<T>): Promise<T> {
    const line = this.#clients.get(client) ?? { running: 0, waiting: [] };
    this.#clients.set(client, line);
    if (line.running < this.#most) line.running++;
    else await new Promise<void>((resolve) => line.waiting.push({ since: performance.now(), start: resolve }));
    try {
      return await work();
    } finally {
      const next = line.waiting.shift();
      if (next) next.start();
      else if (--line.running === 0) this.#clients.delete(client);
    }
  }
}
