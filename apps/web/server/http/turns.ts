/** Lets each client run only so many requests at once. The rest wait, and the rate limit bounds how many those are. */
export class Turns {
  readonly #most: number;
  readonly #clients = new Map<string, { running: number; waiting: (() => void)[] }>();

  constructor(most: number) {
    this.#most = most;
  }

  async run<T>(client: string, work: () => Promise<T>): Promise<T> {
    const line = this.#clients.get(client) ?? { running: 0, waiting: [] };
    this.#clients.set(client, line);
    if (line.running < this.#most) line.running++;
    else await new Promise<void>((resolve) => line.waiting.push(resolve));
    try {
      return await work();
    } finally {
      const next = line.waiting.shift();
      if (next) next();
      else if (--line.running === 0) this.#clients.delete(client);
    }
  }
}
