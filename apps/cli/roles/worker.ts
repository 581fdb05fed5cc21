import type { ServerUrls } from "../../../core/queue/serve-queue.ts";
import { runWorker } from "../../../worker/run-worker.ts";
import type { RoleContext } from "./context.ts";
import { connectRole } from "./dependencies.ts";

export function run(settings: ServerUrls, context: RoleContext): Promise<void> {
  return runWorker(settings, connectRole(settings.databaseUrl, 10, context));
}
