import { specOf } from "../core/index/view.ts";
import { type RoleDependencies, type ServerUrls, serveQueue } from "../core/queue/serve-queue.ts";

/** Enough to overlap one job's waiting on Postgres with another's decoding. */
const CONCURRENCY = 4;

/** Takes index jobs until `signal` ends it. */
export function runWorker(urls: ServerUrls, dependencies: RoleDependencies): Promise<void> {
  return serveQueue(urls, dependencies, async ({ chain, queue, onFailure }) => {
    const { createJobRunner } = await import("./job-runner.ts");
    const run = createJobRunner({ ...dependencies, spec: specOf(chain) }, (jobs) => queue.add(jobs));
    await queue.consume("index", { concurrency: CONCURRENCY, run, onFailure });
  });
}
