import type { JobsOptions } from "bullmq";
import type { Logger } from "../log.ts";
import type { DeliveryFailure } from "../monitor/alerts/failure.ts";
import { Lanes, type QueueOptions } from "./lanes.ts";

/** The attempts are in effect unlimited: the delivery's row in Postgres decides when to give up. */
const JOB_OPTIONS: JobsOptions = {
  attempts: 10_000,
  backoff: { type: "custom" },
  removeOnComplete: true,
  removeOnFail: true,
  stackTraceLimit: 1,
};
const PAUSE_MS = { first: 1000, longest: 300_000 };
const CONCURRENCY = 4;

/** Deliveries of alerts. A job holds only a row's id, so no secret reaches the queue. */
export class AlertQueue implements AsyncDisposable {
  readonly #lanes: Lanes<"alerts", { id: number }>;

  constructor(options: QueueOptions, log: Logger) {
    this.#lanes = new Lanes(options, JOB_OPTIONS, log);
  }

  /** A delivery that is already queued is not added again. */
  async add(ids: readonly number[]): Promise<void> {
    if (ids.length === 0) return;
    await this.#lanes.use("alerts", async (queue) => {
      for (const id of ids) await queue.add("delivery", { id }, { jobId: `delivery-${id}` });
    });
  }

  /** A delivery that fails is retried with exponential backoff, or later if the target's Retry-After asks for that. */
  async consume(deliver: (id: number) => Promise<DeliveryFailure | null>): Promise<void> {
    const process = async ({ data }: { data: { id: number } }) => {
      const failure = await deliver(data.id);
      if (failure) throw new Error(failure.reason, { cause: failure });
    };
    const backoffStrategy = (attempts: number, _type?: string, error?: Error) => {
      const asked = (error?.cause as DeliveryFailure | undefined)?.retryAfterMs ?? 0;
      return Math.min(PAUSE_MS.longest, Math.max(asked, PAUSE_MS.first * 2 ** (attempts - 1)));
    };
    const options = { concurrency: CONCURRENCY, lockDuration: 15_000, settings: { backoffStrategy } };
    await this.#lanes.work("alerts", process, options);
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#lanes.close();
  }
}
