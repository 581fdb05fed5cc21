import { LRUCache } from "lru-cache";

export const PENALTY_POINTS = { minor: 1, moderate: 5, severe: 10, fatal: 200 };
export type Penalty = keyof typeof PENALTY_POINTS;

const SCORE = { lowest: -100, ban: -50, disconnect: -20, highest: 100 };
const HALF_LIFE_MS = 600_000;
const STAY_AWAY_MS = 600_000;
const REMEMBERED_PEERS = 10_000;

export type Standing = "good" | "disconnected" | "banned";

interface Record {
  score: number;
  scoredAt: number;
  barredUntil: number;
  /** A ban lasts until the score is back above the level that disconnects. */
  isBanned: boolean;
}

/** The scores and bans of peers, connected or not. */
export class Reputation {
  readonly #records = new LRUCache<string, Record>({ max: REMEMBERED_PEERS });
  readonly #now: () => number;

  constructor(now = Date.now) {
    this.#now = now;
  }

  scoreOf(id: string): number {
    return this.#records.has(id) ? this.#current(id).score : 0;
  }

  standingOf(id: string): Standing {
    if (!this.#records.has(id)) return "good";
    const { isBanned, barredUntil } = this.#current(id);
    return isBanned ? "banned" : barredUntil > this.#now() ? "disconnected" : "good";
  }

  /** Whether the peer is worth dialling after a restart. A few minor penalties, as for reset streams, are allowed. */
  isGood(id: string): boolean {
    return this.scoreOf(id) > -PENALTY_POINTS.moderate;
  }

  adjust(id: string, points: number): Standing {
    const record = this.#current(id);
    record.score = Math.min(SCORE.highest, Math.max(SCORE.lowest, record.score + points));
    // Rounded, or else the decay of a few moments would let two penalties of 10 fall just short of 20.
    if (Math.round(record.score) <= SCORE.ban) record.isBanned = true;
    if (Math.round(record.score) <= SCORE.disconnect) this.sendAway(id);
    return this.standingOf(id);
  }

  sendAway(id: string): void {
    this.#current(id).barredUntil = this.#now() + STAY_AWAY_MS;
  }

  #current(id: string): Record {
    const now = this.#now();
    const record = this.#records.get(id) ?? { score: 0, scoredAt: now, barredUntil: 0, isBanned: false };
    record.score *= 0.5 ** (Math.max(0, now - record.scoredAt) / HALF_LIFE_MS);
    record.scoredAt = now;
    record.isBanned &&= record.score <= SCORE.disconnect;
    this.#records.set(id, record);
    return record;
  }
}
