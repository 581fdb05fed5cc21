import { openDatabase } from "../../../core/db/client.ts";
import type { ServerUrls } from "../../../core/queue/serve-queue.ts";
import { runWorker } from "../../../worker/run-worker.ts";
import type { RoleContext } from "./protocol.ts";

export function run(settings: ServerUrls, { log, signal, ready }: RoleContext): Promise<void> {
  ready();
  return runWorker(settings, { db: openDatabase(settings.databaseUrl), log, signal });
}
