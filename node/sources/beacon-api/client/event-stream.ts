import { setTimeout as sleep } from "node:timers/promises";
import { isForkAtLeast, isSupportedFork } from "../../../../core/chain/chain-spec.ts";
import type { Logger } from "../../../../core/log.ts";
import { scheduledForks } from "../../../config/fork-schedule.ts";
import type { BlockEvent } from "./client.ts";
import { asServerFault } from "./fault.ts";
import type { Upstream } from "./upstream.ts";

export interface EventStreamDependencies {
  upstream: Upstream;
  log: Logger;
  onEvent(event: BlockEvent): void;
}

/** Two, because the poll may see a single head just before its event arrives. */
const UNANNOUNCED_HEADS_OF_A_STALL = 2;
const FIRST_RETRY_MS = 100;
/** If the node refuses the event stream, the next attempt waits this many times `retryMs`. */
const PAUSES_AFTER_REFUSAL = 32;
/**
 * A stream that is silent for this many times `retryMs` is reopened. The time to connect counts too, as a server may
 * hold back its headers until the first event.
 */
const MAX_SILENCE = 32;

/** Keeps a beacon node's event stream open. Polling runs too, so without the stream we only lag and miss orphans. */
export class EventStream {
  readonly #retryMs: number;
  readonly #dependencies: EventStreamDependencies;
  #connection = new AbortController();
  #unannouncedHeads = 0;
  /** Connections that ended since the last event. */
  #failures = 0;
  #reported = false;

  constructor({ retryMs }: { retryMs: number }, dependencies: EventStreamDependencies) {
    this.#retryMs = retryMs;
    this.#dependencies = dependencies;
  }

  /**
   * Called when polling finds a head that the stream did not announce. That shows a stall; silence may be missed slots.
   */
  noteUnannouncedHead(): void {
    if (++this.#unannouncedHeads >= UNANNOUNCED_HEADS_OF_A_STALL) this.#connection.abort();
  }

  async run(signal: AbortSignal): Promise<void> {
    for (;;) {
      const pauseMs = this.#dependencies.upstream.isUsable ? await this.#connect(signal) : FIRST_RETRY_MS;
      await sleep(pauseMs, undefined, { signal });
    }
  }

  /** Returns how long to wait before the next connection. */
  async #connect(signal: AbortSignal): Promise<number> {
    const { upstream } = this.#dependencies;
    this.#connection = new AbortController();
    this.#unannouncedHeads = 0;
    let problem = "was closed";
    const forks = upstream.network ? scheduledForks(upstream.network.config) : [];
    const topics = { payloads: forks.some(({ name }) => isSupportedFork(name) && isForkAtLeast(name, "gloas")) };
    const silence = new AbortController();
    const deadline = setTimeout(() => silence.abort(), this.#retryMs * MAX_SILENCE);
    const open = AbortSignal.any([signal, this.#connection.signal, silence.signal]);
    try {
      for await (const event of upstream.client.events(open, topics)) {
        deadline.refresh();
        this.#onEvent(event);
      }
    } catch (error) {
      signal.throwIfAborted();
      // The chain may only be quiet, so this is no failure.
      if (silence.signal.aborted) return FIRST_RETRY_MS;
      const fault = this.#connection.signal.aborted ? null : asServerFault(error);
      problem = fault?.message ?? "has stalled";
      if (!fault || fault.isRefusal) this.#report(problem);
      if (fault?.isRefusal) return this.#retryMs * PAUSES_AFTER_REFUSAL;
    } finally {
      clearTimeout(deadline);
    }
    // A stream that breaks is often the only sign that the node restarted.
    upstream.identifyAt = 0;
    const pauseMs = FIRST_RETRY_MS * 2 ** this.#failures++;
    if (pauseMs >= this.#retryMs && upstream.isUsable) this.#report(problem);
    return Math.min(pauseMs, this.#retryMs);
  }

  #onEvent(event: BlockEvent): void {
    const { upstream, log, onEvent } = this.#dependencies;
    if (this.#reported) log.info(`the event stream of ${upstream.name} works again`);
    this.#reported = false;
    this.#unannouncedHeads = 0;
    this.#failures = 0;
    if (upstream.network) onEvent(event);
  }

  #report(problem: string): void {
    const { upstream, log } = this.#dependencies;
    if (!this.#reported) log.warn(`the event stream of ${upstream.name} ${problem}; polling for new blocks meanwhile`);
    this.#reported = true;
  }
}
