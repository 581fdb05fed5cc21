import type { ServerUrls } from "../../../core/queue/serve-queue.ts";
import { runReplayer } from "../../../node/history/run-replayer.ts";
import type { RoleContext } from "./context.ts";
import { connectRole } from "./dependencies.ts";

export function run(urls: ServerUrls, context: RoleContext): Promise<void> {
  return runReplayer(urls, connectRole(urls.databaseUrl, 2, context));
}
