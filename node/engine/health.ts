import type { Logger } from "../../core/log.ts";
import { setNotice } from "../../core/notices.ts";
import type { EngineFault } from "./fault.ts";

/** Health is tracked per method, or an engine that answers one and fails the other would seem to flap. */
export type EngineCall = "payload" | "forkchoice";

/** A single error is blamed on its payload. This many in a row are blamed on the engine. */
const ERRORS_WHEN_UNHEALTHY = 3;

/** Tracks the engine's outages and errors. It logs each change once, and keeps the `engine` notice up to date. */
export class EngineHealth {
  readonly #log: Logger;
  readonly #outages = new Map<EngineCall, EngineFault>();
  readonly #errors = new Map<EngineCall, { count: number; latest: EngineFault }>();

  constructor({ log }: { log: Logger }) {
    this.#log = log;
  }

  get isOnline(): boolean {
    return this.#outages.size === 0;
  }

  noteOutage(topic: EngineCall, fault: EngineFault): void {
    if (this.isOnline) {
      this.#log.warn(`the execution engine is offline: it ${fault.message}; no block is imported until it is back`);
    }
    this.#outages.set(topic, fault);
    this.#publish();
  }

  /** The engine is online, but answered with an error about one payload or head. */
  noteError(topic: EngineCall, fault: EngineFault): void {
    const count = (this.#errors.get(topic)?.count ?? 0) + 1;
    this.#errors.set(topic, { count, latest: fault });
    const line = `the execution engine ${fault.message}`;
    if (count === 1) this.#log.warn(line);
    else if (count === ERRORS_WHEN_UNHEALTHY) this.#log.error(`${line}, ${count} times in a row; see its own log`);
    else this.#log.debug(line);
    this.#endOutage(topic);
  }

  noteAnswer(topic: EngineCall): void {
    if (this.#isUnhealthy(topic)) this.#log.info("the execution engine answers without errors again");
    this.#errors.delete(topic);
    this.#endOutage(topic);
  }

  #isUnhealthy(topic: EngineCall): boolean {
    return (this.#errors.get(topic)?.count ?? 0) >= ERRORS_WHEN_UNHEALTHY;
  }

  #endOutage(topic: EngineCall): void {
    if (this.#outages.delete(topic) && this.isOnline) this.#log.info("the execution engine is online again");
    this.#publish();
  }

  #publish(): void {
    setNotice("engine", this.#describe());
  }

  #describe(): string | null {
    const [outage] = this.#outages.values();
    if (outage) return `The execution engine is offline, so new blocks are not being indexed: it ${outage.summary}.`;
    const [, errors] = this.#errors.entries().find(([topic]) => this.#isUnhealthy(topic)) ?? [];
    if (!errors) return null;
    return `The execution engine keeps failing: it ${errors.latest.summary}. It may be outdated, damaged or set for another network.`;
  }
}
