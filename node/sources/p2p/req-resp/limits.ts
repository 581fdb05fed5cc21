import { setTimeout as sleep } from "node:timers/promises";

export interface Quota {
  tokens: number;
  seconds: number;
}

/** Tokens are booked ahead, so those who wait for them go first in, first out. */
export class TokenBucket {
  /** When the bucket will be full again, if nothing more is taken. */
  #fullAt = 0;

  /** How long it is until so many tokens are there. */
  waitFor(count: number, quota: Quota, now = performance.now()): number {
    return Math.max(0, this.#fullAfter(count, quota, now) - quota.seconds * 1000 - now);
  }

  /** Books the tokens, and returns how long it is until they are there. */
  book(count: number, quota: Quota, now = performance.now()): number {
    const waitMs = this.waitFor(count, quota, now);
    this.#fullAt = this.#fullAfter(count, quota, now);
    return waitMs;
  }

  /** Resolves with how long it waited. */
  async take(count: number, quota: Quota, signal: AbortSignal): Promise<number> {
    const waitMs = this.book(count, quota);
    if (waitMs > 0) await sleep(waitMs, undefined, { signal });
    return waitMs;
  }

  #fullAfter(count: number, { tokens, seconds }: Quota, now: number): number {
    return Math.max(this.#fullAt, now) + (count * seconds * 1000) / tokens;
  }
}

/** Lets so many in at a time, in the order that they came. */
export class Turnstile {
  readonly #waiting: (() => void)[] = [];
  #free: number;

  constructor(capacity: number) {
    this.#free = capacity;
  }

  get isFull(): boolean {
    return this.#free === 0;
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
