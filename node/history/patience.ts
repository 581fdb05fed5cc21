import { setTimeout as sleep } from "node:timers/promises";
import { describeError, UserError } from "../../core/errors.ts";
import type { Logger } from "../../core/log.ts";
import { setNotice } from "../../core/notices.ts";
import { Progress } from "../sources/progress.ts";
import { ArchiveFault } from "./archive.ts";

/** In slots. The pause doubles with each failure, on mainnet from 1.5 s to 13 minutes. */
const PAUSE = { first: 1 / 8, longest: 64 };
/** In slots. Giving way to the head is routine, so it has to last longer to be worth a notice. */
const STUCK_AFTER = { failing: 1.5, yielding: 16 };

const ACTIVITIES = {
  backfill: { name: "Backfill", doing: "backfilling", remedy: " --backfill-epochs sets how far back it goes." },
  reconstruction: { name: "Reconstruction", doing: "reconstructing rewards", remedy: "" },
};

/** The notice of each fetch that is stuck. Backfill and reconstruction share a topic, and each has several under way. */
const stuck = new Map<symbol, { owner: Patience; notice: string }>();

export interface PatienceOptions {
  activity: keyof typeof ACTIVITIES;
  slotMs: number;
}

/** Waits out a source that does not give old blocks, and tells the user either how the work goes or why it does not. */
export class Patience {
  readonly #options: PatienceOptions;
  readonly #dependencies: { log: Logger; signal: AbortSignal };
  #progress: Progress | null = null;
  #slot = 0;

  constructor(options: PatienceOptions, dependencies: { log: Logger; signal: AbortSignal }) {
    this.#options = options;
    this.#dependencies = dependencies;
  }

  noteProgress(slot: number, slotsLeft: number): void {
    this.#slot = slot;
    this.#progress ??= new Progress(ACTIVITIES[this.#options.activity].doing, this.#dependencies.log);
    this.#progress.update(slot, slotsLeft);
  }

  /** Tries until it succeeds, ever more rarely. Only a UserError or a stop ends it. */
  async insist<T>(attempt: () => Promise<T>): Promise<T> {
    const { activity, slotMs } = this.#options;
    const { log, signal } = this.#dependencies;
    const fetch = Symbol();
    const start = Date.now();
    try {
      for (let failures = 0; ; ) {
        let fault: ArchiveFault;
        try {
          const result = await attempt();
          if (stuck.delete(fetch) && !this.#ownStall()) log.info(`${activity} goes on`);
          return result;
        } catch (error) {
          if (error instanceof UserError || signal.aborted) throw error;
          fault = toArchiveFault(error);
        }
        const stuckAfter = STUCK_AFTER[fault.isYielding ? "yielding" : "failing"];
        if (Date.now() - start >= stuckAfter * slotMs) this.#report(fetch, fault);
        else log.debug(`${activity} waits: ${fault.message}`);
        // Giving way has cost no request, so there is nothing to back off from.
        const slots = fault.isYielding ? PAUSE.first : Math.min(PAUSE.longest, PAUSE.first * 2 ** failures++);
        await sleep(slots * slotMs, undefined, { signal });
      }
    } finally {
      stuck.delete(fetch);
      publish();
    }
  }

  #ownStall() {
    return stuck.values().find(({ owner }) => owner === this);
  }

  #report(fetch: symbol, { summary, message, isYielding }: ArchiveFault): void {
    const { activity } = this.#options;
    const { name, remedy } = ACTIVITIES[activity];
    const notice = isYielding
      ? `${name} waits at slot ${this.#slot}: ${summary}.`
      : `${name} is stuck at slot ${this.#slot}: ${summary}. It looks again now and then.${remedy}`;
    if (!stuck.values().some((stall) => stall.notice === notice)) {
      this.#dependencies.log.warn(`${activity} waits at slot ${this.#slot}: ${message}`);
    }
    stuck.set(fetch, { owner: this, notice });
    // The pace so far says nothing of the time that is left.
    this.#progress = null;
    publish();
  }
}

function publish(): void {
  const byActivity = new Map(stuck.values().map(({ owner, notice }) => [owner, notice]));
  setNotice("backfill", [...byActivity.values()].join(" ") || null);
}

/** Any other error's text may hold a host or a path. */
function toArchiveFault(error: unknown): ArchiveFault {
  if (error instanceof ArchiveFault) return error;
  return new ArchiveFault("no beacon node or peer can be asked for old blocks", { message: describeError(error) });
}
