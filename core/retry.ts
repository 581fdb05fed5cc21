import { setTimeout as sleep } from "node:timers/promises";
import { describeError, UserError } from "./errors.ts";
import type { Logger } from "./log.ts";
import { type NoticeTopic, setNotice } from "./notices.ts";
import { describeOutage, storageOutageOf } from "./storage-outage.ts";

export interface WaitOptions {
  /** Counted from the first failure. By default it never gives up. */
  giveUpAfterMs?: number;
  signal: AbortSignal;
  log: Logger;
}

export interface RetryOptions extends WaitOptions {
  /** What is being tried, such as "reach the database". */
  action: string;
  /** For an error that may pass by itself, the notice to show meanwhile. Null for any other, which is thrown at once. */
  noticeFor(error: unknown): { topic: NoticeTopic; message: string } | null;
}

const PAUSE_MS = { first: 100, longest: 2000 };
/** A connection that breaks and is replaced at once is not worth a banner on every page. */
const NOTICE_AFTER_MS = 1000;

/** Rides out a fault that can heal. It logs the fault and the recovery once each. */
export async function retry<T>(attempt: () => Promise<T>, options: RetryOptions): Promise<T> {
  const { action, noticeFor, giveUpAfterMs = Number.POSITIVE_INFINITY, signal, log } = options;
  let firstFailedAt: number | undefined;
  let notice: ReturnType<typeof noticeFor> = null;
  const owner = {};
  try {
    for (let failures = 0; ; failures++) {
      signal.throwIfAborted();
      try {
        const result = await attempt();
        if (failures > 0) log.info(`able to ${action} again`);
        return result;
      } catch (error) {
        const next = error instanceof UserError || signal.aborted ? null : noticeFor(error);
        if (!next) throw error;
        notice = next;
        firstFailedAt ??= Date.now();
        const problem = `cannot ${action}: ${describeError(error)}`;
        if (Date.now() - firstFailedAt > giveUpAfterMs) throw new UserError(problem, { cause: error });
        if (failures === 0) log.warn(`${problem}; trying again`);
        if (Date.now() - firstFailedAt >= NOTICE_AFTER_MS) setNotice(notice.topic, notice.message, owner);
        await sleep(Math.min(PAUSE_MS.longest, PAUSE_MS.first * 2 ** failures), undefined, { signal });
      }
    }
  } finally {
    if (notice) setNotice(notice.topic, null, owner);
  }
}

/** Rides out an outage of the database or the queue. */
export function retryStorage<T>(attempt: () => Promise<T>, { giveUpAfterMs, signal, log }: WaitOptions): Promise<T> {
  const noticeFor = (error: unknown) => {
    const outage = storageOutageOf(error);
    return outage && { topic: outage.topic, message: `${describeOutage(outage)}, so indexing waits.` };
  };
  return retry(attempt, { action: "reach the database or the queue", noticeFor, giveUpAfterMs, signal, log });
}
