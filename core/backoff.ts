export interface BackoffOptions {
  firstMs: number;
  longestMs: number;
  /** A failure that comes this long after the last pause ended counts as the first again. */
  forgetAfterMs: number;
}

/** Pauses that double while failures go on. */
export class Backoff {
  readonly #options: BackoffOptions;
  #failures = 0;
  #pauseEndsAt = 0;

  constructor(options: BackoffOptions) {
    this.#options = options;
  }

  /** In the present run of them. */
  get failures(): number {
    return this.#failures;
  }

  /** Counts a failure, and gives the pause before the next attempt. */
  fail(now = Date.now()): number {
    const { firstMs, longestMs, forgetAfterMs } = this.#options;
    if (now - this.#pauseEndsAt > forgetAfterMs) this.#failures = 0;
    const pauseMs = Math.min(longestMs, firstMs * 2 ** this.#failures++);
    this.#pauseEndsAt = now + pauseMs;
    return pauseMs;
  }
}
