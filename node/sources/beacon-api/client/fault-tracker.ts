import type { Logger } from "../../../../core/log.ts";
import type { FaultKind, ServerFault } from "./fault.ts";

interface Policy {
  firstBackoffMs: number;
  maxBackoffMs: number;
  /** A fault that passes sooner than this is not worth a line in the log. */
  graceMs: number;
}

const TRANSIENT: Policy = { firstBackoffMs: 100, maxBackoffMs: 5000, graceMs: 2000 };
const SERIOUS: Policy = { firstBackoffMs: 1000, maxBackoffMs: 60_000, graceMs: 0 };

const POLICIES: Record<FaultKind, Policy> = {
  failing: TRANSIENT,
  // What it has pruned does not come back, and each attempt downloads the blocks after it again.
  missing: { ...TRANSIENT, maxBackoffMs: 30_000 },
  early: TRANSIENT,
  conflicting: { ...TRANSIENT, maxBackoffMs: SERIOUS.maxBackoffMs },
  invalid: SERIOUS,
  condemned: SERIOUS,
  foreign: SERIOUS,
};

/** A fault that returns this soon after it ended must last longer to be reported, or a flapping node fills the log. */
const RELAPSE = { withinMs: 300_000, graceMs: 60_000 };

export interface FaultTrackerOptions {
  /** The server's name. */
  name: string;
  /** The log message, after the server's name, for when the faults have ended. */
  recovery: string;
}

/**
 * Tracks a server's consecutive faults. It sets the backoff, and logs one line when they start and one when they end.
 */
export class FaultTracker {
  readonly #options: FaultTrackerOptions;
  readonly #log: Logger;
  readonly #reported = new Set<FaultKind>();
  readonly #endedAt = new Map<FaultKind, number>();
  #faults = 0;
  #since = 0;
  #backoffUntil = 0;
  #persistentFault: ServerFault | null = null;

  constructor(options: FaultTrackerOptions, { log }: { log: Logger }) {
    this.#options = options;
    this.#log = log;
  }

  get isActive(): boolean {
    return this.#faults > 0;
  }

  /** Whether the faults have outlasted their grace period, and so have been logged as a warning. */
  get isReported(): boolean {
    return this.#reported.size > 0;
  }

  /** The latest fault, once faults have timed out or outlasted their grace period. `RELAPSE` does not delay this. */
  get persistentFault(): ServerFault | null {
    return this.#persistentFault;
  }

  get backoffMs(): number {
    return Math.max(0, this.#backoffUntil - Date.now());
  }

  note(fault: ServerFault): void {
    const { kind, message, retryAfterMs, isTimeout } = fault;
    const { firstBackoffMs, maxBackoffMs, graceMs } = POLICIES[kind];
    const now = Date.now();
    if (this.#faults === 0) this.#since = now;
    const backoffMs = Math.max(retryAfterMs, Math.min(maxBackoffMs, firstBackoffMs * 2 ** this.#faults++));
    this.#backoffUntil = now + backoffMs;
    if (this.#persistentFault || isTimeout || this.#backoffUntil - this.#since > graceMs) this.#persistentFault = fault;

    const line = `${this.#options.name} ${message}`;
    const isRelapse = now - (this.#endedAt.get(kind) ?? Number.NEGATIVE_INFINITY) < RELAPSE.withinMs;
    const isTransient = this.#backoffUntil - this.#since <= (isRelapse ? RELAPSE.graceMs : graceMs);
    if (isTransient || this.#reported.has(kind)) this.#log.debug(line);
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
    this.#persistentFault = null;
    this.#backoffUntil = 0;
  }
}
