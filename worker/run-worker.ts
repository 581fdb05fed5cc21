import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { activatePreset } from "../core/chain/preset.ts";
import type { Database, Row } from "../core/db/client.ts";
import { specOf } from "../core/index/view.ts";
import type { Logger } from "../core/log.ts";
import { JobQueue, type QueueOptions } from "../core/queue/job-queue.ts";
import { retry } from "../core/retry.ts";

/** Enough to overlap one job's waiting on Postgres with another's decoding. */
const CONCURRENCY = 4;
const CHAIN_POLL_MS = 100;

export interface WorkerDependencies {
  db: Database;
  log: Logger;
  signal: AbortSignal;
}

/** Takes jobs until `signal` ends it. */
export async function runWorker(
  options: Omit<QueueOptions, "indexId">,
  dependencies: WorkerDependencies,
): Promise<void> {
  const { db, log, signal } = dependencies;
  const chain = await waitForChain(dependencies);
  const context = { db, log, spec: specOf(chain) };
  await activatePreset(context.spec.constants.PRESET_BASE);
  const { createJobRunner } = await import("./job-runner.ts");

  const queue = new JobQueue({ ...options, indexId: chain.indexId }, log);
  queue.consume(
    CONCURRENCY,
    createJobRunner(context, (jobs) => queue.add(jobs)),
  );
  if (!signal.aborted) await once(signal, "abort");
  await queue.close();
}

/** The node says which chain this is, and with it which preset to load. */
async function waitForChain({ db, log, signal }: WorkerDependencies): Promise<Row.Chain> {
  const options = { action: "reach the database", patienceMs: Number.POSITIVE_INFINITY, signal, log };
  for (;;) {
    const chain = await retry(() => db.chain.findFirst(), options);
    if (chain) return chain;
    await sleep(CHAIN_POLL_MS, undefined, { signal });
  }
}
