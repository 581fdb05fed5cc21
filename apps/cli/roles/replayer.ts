import { openDatabase } from "../../../core/db/client.ts";
import type { ServerUrls } from "../../../core/queue/serve-queue.ts";
import { runReplayer } from "../../../node/history/run-replayer.ts";
import type { RoleContext } from "./protocol.ts";

export function run(urls: ServerUrls, { log, signal, ready }: RoleContext): Promise<void> {
  ready();
  return runReplayer(urls, { db: openDatabase(urls.databaseUrl, { connections: 2 }), log, signal });
}
