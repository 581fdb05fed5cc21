import type { Logger } from "../../../../core/log.ts";
import type { FaultKind, ServerFault } from "./fault.ts";

interface Policy {
  firstRestMs: number;
  longestRestMs: number;
  /** A fault that passes sooner than this is not worth a line in the log. */
  graceMs: number;
}

const PASSING: Policy = { firstRestMs: 100, longestRestMs: 5000, graceMs: 2000 };
const SERIOUS: Policy = { firstRestMs: 1000, longestRestMs: 60_000, graceMs: 0 };

const POLICIES: Record<FaultKind, Policy> = {
  failing: PASSING,
  // What it has pruned does not come back, and each attempt downloads the blocks after it again.
  missing: { ...PASSING, longestRestMs: 30_000 },
  early: PASSING,
  conflicting: { ...PASSING, longestRestMs: SERIOUS.longestRestMs },
  invalid: SERIOUS,
  condemned: SERIOUS,
  foreign: SERIOUS,
};

/** A fault that returns this soon after it ended must last longer to be reported, or a flapping node fills the log. */
const RELAPSE = { withinMs: 300_000, graceMs: 60_000 };

export interface TroubleOptions {
  /** The server's name. */
  name: string;
  /** What to say of it once the trouble is over. */
  recovery: string;
}

/** A run of faults: how long to leave the server alone, and one line in the log as it starts and as it ends. */
export class Trouble {
  readonly #options: TroubleOptions;
  readonly #log: Logger;
  readonly #reported = new Set<FaultKind>();
  readonly #endedAt = new Map<FaultKind, number>();
  #faults = 0;
  #since = 0;
  #restUntil = 0;
  #lasting: ServerFault | null = null;

  constructor(options: TroubleOptions, { log }: { log: Logger }) {
    this.#options = options;
    this.#log = log;
  }

  get isActive(): boolean {
    return this.#faults > 0;
  }

  /** It is more than a passing fault. */
  get isReported(): boolean {
    return this.#reported.size > 0;
  }

  /** The latest fault, once the run is more than a passing one. Unlike the log, this is not quieter about a relapse. */
  get lasting(): ServerFault | null {
    return this.#lasting;
  }

  get restMs(): number {
    return Math.max(0, this.#restUntil - Date.now());
  }

  note(fault: ServerFault): void {
    const { kind, message, retryAfterMs, isTimeout } = fault;
    const { firstRestMs, longestRestMs, graceMs } = POLICIES[kind];
    const now = Date.now();
    if (this.#faults === 0) this.#since = now;
    const restMs = Math.max(retryAfterMs, Math.min(longestRestMs, firstRestMs * 2 ** this.#faults++));
    this.#restUntil = now + restMs;
    if (this.#lasting || isTimeout || this.#restUntil - this.#since > graceMs) this.#lasting = fault;

    const line = `${this.#options.name} ${message}`;
    const isRelapse = now - (this.#endedAt.get(kind) ?? Number.NEGATIVE_INFINITY) < RELAPSE.withinMs;
    const isPassing = this.#restUntil - this.#since <= (isRelapse ? RELAPSE.graceMs : graceMs);
    if (isPassing || this.#reported.has(kind)) this.#log.debug(line);
    else {
      this.#reported.add(kind);
      this.#log.warn(`${line}; ${graceMs === 0 ? "it is set aside for now" : "trying again"}`);
    }
  }

  clear(): void {
    if (this.isReported) this.#log.info(`${this.#options.name} ${this.#options.recovery}`);
    for (const kind of this.#reported) this.#endedAt.set(kind, Date.now());
    this.#reported.clear();
    this.#faults = 0;
    this.#lasting = null;
    this.#restUntil = 0;
  }
}
