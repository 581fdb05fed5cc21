import { specOf } from "../core/index/view.ts";
import type { IndexJob } from "../core/queue/job-queue.ts";
import { type RoleDependencies, type ServerUrls, serveQueue } from "../core/queue/serve-queue.ts";
import { retryStorage } from "../core/retry.ts";

/** Enough to overlap one job's waiting on Postgres with another's decoding. */
const CONCURRENCY = 4;
/**
 * How long a job is retried during a storage outage before it fails. The job itself may be the cause, and others are
 * waiting.
 */
const OUTAGE_MS = 300_000;

/** Takes index jobs until `signal` ends it. */
export function runWorker(urls: ServerUrls, dependencies: RoleDependencies): Promise<void> {
  return serveQueue(urls, dependencies, async ({ chain, queue, onFailure }) => {
    const { createJobRunner } = await import("./job-runner.ts");
    const runJob = createJobRunner({ ...dependencies, spec: specOf(chain) }, (jobs) => queue.add(jobs));
    // An outage is no fault of the job's, so it does not use up the job's attempts. Nor does a stop: the job is let finish.
    const run = (job: IndexJob) =>
      dependencies.signal.aborted
        ? runJob(job)
        : retryStorage(() => runJob(job), { ...dependencies, giveUpAfterMs: OUTAGE_MS });
    await queue.consume("index", { concurrency: CONCURRENCY, run, onFailure });
  });
}
