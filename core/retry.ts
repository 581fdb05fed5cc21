import { setTimeout as sleep } from "node:timers/promises";
import { describeError, UserError } from "./errors.ts";
import type { Logger } from "./log.ts";

export interface RetryOptions {
  /** What is being tried, such as "reach the database". */
  action: string;
  /** How long to go on failing before giving up. */
  patienceMs: number;
  signal: AbortSignal;
  log: Logger;
}

const LONGEST_PAUSE_MS = 2000;

/** Rides out a server that is restarting. It logs the outage and the recovery once each, and never retries a UserError. */
export async function retry<T>(
  attempt: () => Promise<T>,
  { action, patienceMs, signal, log }: RetryOptions,
): Promise<T> {
  const start = Date.now();
  for (let failures = 0; ; failures++) {
    signal.throwIfAborted();
    try {
      const result = await attempt();
      if (failures > 0) log.info(`able to ${action} again`);
      return result;
    } catch (error) {
      if (error instanceof UserError || signal.aborted) throw error;
      const problem = `cannot ${action}: ${describeError(error)}`;
      if (Date.now() - start > patienceMs) throw new UserError(problem, { cause: error });
      if (failures === 0) log.warn(`${problem}; trying again`);
      await sleep(Math.min(LONGEST_PAUSE_MS, 100 * 2 ** failures), undefined, { signal });
    }
  }
}

/** Goes on for ever, unless `patienceMs` is given. */
export function retryStorage<T>(
  attempt: () => Promise<T>,
  {
    patienceMs = Number.POSITIVE_INFINITY,
    signal,
    log,
  }: Pick<RetryOptions, "signal" | "log"> & { patienceMs?: number },
): Promise<T> {
  return retry(attempt, { action: "reach the database or the queue", patienceMs, signal, log });
}
