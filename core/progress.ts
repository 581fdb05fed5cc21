import { type Logger, showBar } from "./log.ts";

const REPORT_MS = { bar: 250, log: 5000 };
const BAR_CELLS = 16;

/** Tells the user of long work how far it is, how fast it goes and how long it will take: as a bar, or else in the log. */
export class Progress {
  readonly #activity: string;
  readonly #log: Logger;
  #start: { time: number; left: number } | null = null;
  #shownAt = 0;
  #loggedAt = 0;
  #eraser: NodeJS.Timeout | undefined;

  constructor(activity: string, log: Logger) {
    this.#activity = activity;
    this.#log = log;
  }

  update(slot: number, slotsLeft: number): void {
    const time = Date.now();
    this.#start ??= { time, left: slotsLeft };
    if (time - Math.max(this.#start.time, this.#shownAt) < REPORT_MS.bar) return;
    this.#shownAt = time;

    const done = Math.max(0, this.#start.left - slotsLeft);
    const speed = (done * 1000) / (time - this.#start.time);
    const pace = `${speed.toFixed(1)} slots/s${speed > 0 ? `, about ${describeDuration(slotsLeft / speed)} left` : ""}`;
    const cells = Math.floor((BAR_CELLS * done) / Math.max(1, this.#start.left));
    if (showBar(`${this.#activity} [${"#".repeat(cells).padEnd(BAR_CELLS, "-")}] slot ${slot}, ${pace}`)) {
      clearTimeout(this.#eraser);
      this.#eraser = setTimeout(() => showBar(""), REPORT_MS.log).unref();
    } else if (time - Math.max(this.#start.time, this.#loggedAt) >= REPORT_MS.log) {
      this.#log.info(`${this.#activity}: at slot ${slot}, ${slotsLeft} slots to go, ${pace}`);
      this.#loggedAt = time;
    }
  }
}

export function describeDuration(seconds: number): string {
  if (seconds < 120) return `${Math.round(seconds)} seconds`;
  if (seconds < 7200) return `${Math.round(seconds / 60)} minutes`;
  return seconds < 172_800 ? `${Math.round(seconds / 3600)} hours` : `${Math.round(seconds / 86_400)} days`;
}
