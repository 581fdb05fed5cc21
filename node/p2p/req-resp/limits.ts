import { setTimeout as sleep } from "node:timers/promises";

export interface Quota {
  tokens: number;
  seconds: number;
}

/** Tokens are booked ahead, so those who wait for them go first in, first out. */
export class TokenBucket {
  /** When the bucket will be full again, if nothing more is taken. */
  #fullAt = 0;

  /** Books the tokens, and returns how long it is until they are there. */
  book(count: number, { tokens, seconds }: Quota, now = performance.now()): number {
    this.#fullAt = Math.max(this.#fullAt, now) + (count * seconds * 1000) / tokens;
    return Math.max(0, this.#fullAt - seconds * 1000 - now);
  }

  /** Resolves with how long it waited. */
  async take(count: number, quota: Quota, signal: AbortSignal): Promise<number> {
    const waitMs = this.book(count, quota);
    if (waitMs > 0) await sleep(waitMs, undefined, { signal });
    return waitMs;
  }
}

/** Lets so many in at a time, in the order that they came. */
export class Turnstile {
  readonly #waiting: (() => void)[] = [];
  #free: number;

  constructor(capacity: number) {
    this.#free = capacity;
  }

  async run<T>(task: () => Promise<T>): Promise<T> {
    if (this.#free > 0) this.#free--;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return await task();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#free++;
    }
  }
}

/** Runs `expire` unless it is renewed or disposed of in time. */
export class Deadline {
  readonly #expire: () => void;
  #timer: NodeJS.Timeout | undefined;

  constructor(expire: () => void) {
    this.#expire = expire;
  }

  /** Counts in steps, so that time in which our own thread was busy, and read nothing, is not held against a peer. */
  renew(milliseconds: number): void {
    const step = 250;
    clearInterval(this.#timer);
    let left = milliseconds;
    this.#timer = setInterval(() => {
      left -= step;
      if (left > 0) return;
      clearInterval(this.#timer);
      this.#expire();
    }, step);
  }

  [Symbol.dispose](): void {
    clearInterval(this.#timer);
  }
}
