/** In slots: how long backfill pauses after a 429. `GAP` then spaces its requests, also in slots. */
const COOL_DOWN = 4;
const GAP = { first: 1 / 16, longest: 8, halvedAfter: 300 };
const MAX_HALVINGS = Math.log2(GAP.longest / GAP.first) + 1;

/** What backfill may use of a node's rate limit. The head comes first, and is never held back by this. */
export class HistoryQuota {
  #isScarce = false;
  #refusedAt = Number.NEGATIVE_INFINITY;
  /** How many times the request rate has been halved. `#pacedAt` is when that count last changed. */
  #halvings = 0;
  #pacedAt = 0;
  #isSpending = false;
  #nextRequestAt = 0;

  /** Sees every response, also those to head polls, which keep the quota current while backfill is idle. */
  observe({ status, headers }: Pick<Response, "status" | "headers">): void {
    const read = (name: string) =>
      Number.parseInt(headers.get(`ratelimit-${name}`) ?? headers.get(`x-ratelimit-${name}`) ?? "", 10);
    this.#isScarce = read("remaining") <= read("limit") / 2;
    if (status !== 429) return;
    this.#refusedAt = Date.now();
    // Concurrent requests get their 429s together, and halve the rate only once.
    if (this.#isSpending) [this.#halvings, this.#pacedAt] = [Math.min(MAX_HALVINGS, this.#halvings + 1), Date.now()];
    this.#isSpending = false;
  }

  /** Whether backfill must pause, to leave the rest of the rate limit for following the head. */
  isReserved(slotMs: number): boolean {
    return this.#isScarce || Date.now() - this.#refusedAt < COOL_DOWN * slotMs;
  }

  /** Books a request, and returns how many milliseconds it must wait. The rate halves at a 429, and slowly recovers. */
  book(slotMs: number): number {
    const now = Date.now();
    if (this.#halvings > 0 && now - this.#pacedAt >= GAP.halvedAfter * slotMs) {
      [this.#halvings, this.#pacedAt] = [this.#halvings - 1, now];
    }
    const startsAt = Math.max(now, this.#nextRequestAt);
    this.#nextRequestAt = startsAt + (this.#halvings > 0 ? GAP.first * 2 ** (this.#halvings - 1) * slotMs : 0);
    this.#isSpending = true;
    return startsAt - now;
  }
}
