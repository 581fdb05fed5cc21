import { setTimeout as sleep } from "node:timers/promises";
import { activatePreset } from "../chain/preset.ts";
import type { Database, Row } from "../db/client.ts";
import { describeError } from "../errors.ts";
import { specOf } from "../index/view.ts";
import type { Logger } from "../log.ts";
import { retryStorage } from "../retry.ts";
import { JobQueue } from "./job-queue.ts";
import type { QueueOptions } from "./lanes.ts";

export type ServerUrls = Omit<QueueOptions, "indexId">;

export interface RoleDependencies {
  db: Database;
  log: Logger;
  signal: AbortSignal;
}

export interface Service {
  chain: Row.Chain;
  queue: JobQueue;
  onFailure(failure: { id: string; reason: string }): void;
}

const CHAIN_POLL_MS = 100;
const SWEEP_MS = 2000;

/**
 * The main loop of a process that consumes jobs. It waits for a node to register the chain, activates that chain's
 * preset, and calls `start`. Until `signal` aborts, it maintains the list of failing jobs that the status shows.
 */
export async function serveQueue(
  urls: ServerUrls,
  dependencies: RoleDependencies,
  start: (service: Service) => Promise<void>,
) {
  const { db, log, signal } = dependencies;
  const chain = await waitForChain(dependencies);
  await activatePreset(specOf(chain).constants.PRESET_BASE);

  await using queue = new JobQueue({ ...urls, indexId: chain.indexId }, log);
  const onFailure: Service["onFailure"] = ({ id, reason }) => {
    log.warn(`job ${id} failed: ${reason}`);
    db.failingJob
      .upsert({ where: { id }, create: { id, reason, attempts: 1 }, update: { reason, attempts: { increment: 1 } } })
      .catch((error) => log.debug(`cannot record that: ${describeError(error)}`));
  };
  await retryStorage(() => start({ chain, queue, onFailure }), dependencies);

  while (await sleep(SWEEP_MS, true, { signal }).catch(() => false)) {
    await retryStorage(() => forgetRecoveredJobs(db, queue), dependencies);
  }
}

export async function waitForChain({ db, log, signal }: RoleDependencies): Promise<Row.Chain> {
  for (;;) {
    const chain = await retryStorage(() => db.chain.findFirst(), { signal, log });
    if (chain) return chain;
    await sleep(CHAIN_POLL_MS, undefined, { signal });
  }
}

export async function forgetRecoveredJobs(db: Database, queue: JobQueue): Promise<void> {
  for (const { id } of await db.failingJob.findMany({ select: { id: true } })) {
    if ((await queue.stateOf(id)).is === "absent") await db.failingJob.deleteMany({ where: { id } });
  }
}
