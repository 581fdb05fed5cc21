import { setTimeout as sleep } from "node:timers/promises";

export interface Quota {
  tokens: number;
  seconds: number;
}

/** A token bucket. Tokens can be reserved ahead of time, so waiters are served first in, first out. */
export class TokenBucket {
  /** When the bucket will be full again, if nothing more is taken. */
  #fullAt = 0;

  /** Milliseconds until `count` tokens are available. */
  waitFor(count: number, quota: Quota, now = performance.now()): number {
    return Math.max(0, this.#fullAfter(count, quota, now) - quota.seconds * 1000 - now);
  }

  /** Reserves the tokens, and returns the milliseconds until they are available. */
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

/** Runs at most `capacity` tasks at a time, first in, first out. */
export class Semaphore {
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

  /** Counts timer ticks and not elapsed time, so that a peer does not time out while our own event loop is blocked. */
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
