import { setTimeout as sleep } from "node:timers/promises";
import { Backoff } from "../../core/backoff.ts";
import { DiskFullError } from "../../core/disk-room.ts";
import { describeError, isProgrammingError, UserError } from "../../core/errors.ts";
import type { Logger } from "../../core/log.ts";
import { setNotice } from "../../core/notices.ts";
import { Progress } from "../../core/progress.ts";
import { ArchiveFault } from "./archive.ts";

/** In slots. The pause doubles with each failure, on mainnet from 1.5 s to 13 minutes. */
const PAUSE = { first: 1 / 8, longest: 64 };
/** How many slots a fetch may wait before a notice is shown. Yielding to the head is routine, so it gets longer. */
const STUCK_AFTER = { failing: 1.5, yielding: 16 };

const ACTIVITIES = {
  backfill: { name: "Backfill", doing: "backfilling", remedy: " --backfill-epochs sets how far back it goes." },
  reconstruction: { name: "Reconstruction", doing: "reconstructing rewards", remedy: "" },
};

export interface ArchiveRetrierOptions {
  activity: keyof typeof ACTIVITIES;
  slotMs: number;
}

/** Retries fetches of old blocks, and reports either the progress of the work or why it is stuck. */
export class ArchiveRetrier {
  readonly #options: ArchiveRetrierOptions;
  readonly #dependencies: { log: Logger; signal: AbortSignal };
  /** The notice of each stuck fetch. Several fetches run concurrently. */
  readonly #stuck = new Map<symbol, string>();
  #progress: Progress | null = null;
  #slot = 0;

  constructor(options: ArchiveRetrierOptions, dependencies: { log: Logger; signal: AbortSignal }) {
    this.#options = options;
    this.#dependencies = dependencies;
  }

  noteProgress(slot: number, slotsLeft: number): void {
    this.#slot = slot;
    this.#progress ??= new Progress(ACTIVITIES[this.#options.activity].doing, this.#dependencies.log);
    this.#progress.update(slot, slotsLeft);
  }

  /** Retries with exponential backoff. Only a UserError, a programming error or a shutdown ends the retries. */
  async retry<T>(attempt: () => Promise<T>): Promise<T> {
    const { activity, slotMs } = this.#options;
    const { log, signal } = this.#dependencies;
    const fetch = Symbol();
    const start = Date.now();
    const backoff = new Backoff({
      firstMs: PAUSE.first * slotMs,
      longestMs: PAUSE.longest * slotMs,
      forgetAfterMs: Number.POSITIVE_INFINITY,
    });
    try {
      for (;;) {
        let fault: ArchiveFault;
        try {
          const result = await attempt();
          if (this.#stuck.delete(fetch) && this.#stuck.size === 0) log.info(`${activity} goes on`);
          return result;
        } catch (error) {
          if (error instanceof UserError || isProgrammingError(error) || signal.aborted) throw error;
          fault = toArchiveFault(error);
        }
        const stuckAfter = STUCK_AFTER[fault.isYielding ? "yielding" : "failing"];
        if (Date.now() - start >= stuckAfter * slotMs) this.#report(fetch, fault);
        else log.debug(`${activity} waits: ${fault.message}`);
        // Yielding sent no request, so it needs no backoff.
        await sleep(fault.isYielding ? PAUSE.first * slotMs : backoff.fail(), undefined, { signal });
      }
    } finally {
      this.#stuck.delete(fetch);
      setNotice("backfill", null, fetch);
    }
  }

  #report(fetch: symbol, { summary, message, isYielding }: ArchiveFault): void {
    const { activity } = this.#options;
    const { name, remedy } = ACTIVITIES[activity];
    const notice = isYielding
      ? `${name} waits at slot ${this.#slot}: ${summary}.`
      : `${name} is stuck at slot ${this.#slot}: ${summary}. It looks again now and then.${remedy}`;
    if (!this.#stuck.values().some((other) => other === notice)) {
      this.#dependencies.log.warn(`${activity} waits at slot ${this.#slot}: ${message}`);
    }
    this.#stuck.set(fetch, notice);
    setNotice("backfill", notice, fetch);
    // The time estimate is reset, as the rate before a stall does not predict the rate after it.
    this.#progress = null;
  }
}

/** Other errors get a fixed summary for the public notice, as their text may hold a host or a path. */
function toArchiveFault(error: unknown): ArchiveFault {
  if (error instanceof ArchiveFault) return error;
  const summary =
    error instanceof DiskFullError ? "the disk is full" : "no beacon node or peer can be asked for old blocks";
  return new ArchiveFault(summary, { message: describeError(error) });
}
