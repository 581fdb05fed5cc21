import { openDatabase } from "../../../core/db/client.ts";
import type { QueueOptions } from "../../../core/queue/job-queue.ts";
import { runWorker } from "../../../worker/run-worker.ts";
import type { RoleContext } from "./protocol.ts";

export type WorkerSettings = Omit<QueueOptions, "indexId">;

export function run(settings: WorkerSettings, { log, signal, ready }: RoleContext): Promise<void> {
  ready();
  return runWorker(settings, { db: openDatabase(settings.databaseUrl), log, signal });
}
