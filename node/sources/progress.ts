import type { Logger } from "../../core/log.ts";

const REPORT_MS = 5000;

/** Tells the user of long work how far it is, how fast it goes and how long it will take. */
export class Progress {
  readonly #activity: string;
  readonly #log: Logger;
  #last: { time: number; left: number } | null = null;

  constructor(activity: string, log: Logger) {
    this.#activity = activity;
    this.#log = log;
  }

  update(slot: number, slotsLeft: number): void {
    const time = Date.now();
    this.#last ??= { time, left: slotsLeft };
    if (time - this.#last.time < REPORT_MS) return;
    const speed = ((this.#last.left - slotsLeft) * 1000) / (time - this.#last.time);
    const eta = speed > 0 ? `, about ${describeDuration(slotsLeft / speed)} left` : "";
    this.#log.info(`${this.#activity}: at slot ${slot}, ${slotsLeft} slots to go, ${speed.toFixed(1)} slots/s${eta}`);
    this.#last = { time, left: slotsLeft };
  }
}

export function describeDuration(seconds: number): string {
  if (seconds < 120) return `${Math.round(seconds)} seconds`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} minutes`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} hours` : `${Math.round(seconds / 86_400)} days`;
}
