import { openDatabase, PIPELINE_LIMITS } from "../../../core/db/client.ts";
import { ABANDONED_AFTER_MS } from "../../../core/db/connection.ts";
import type { RoleDependencies } from "../../../core/queue/serve-queue.ts";
import { reportProcess } from "../operations/report-process.ts";
import type { RoleContext } from "./context.ts";

/** What the roles of the pipeline start with. */
export function connectRole(databaseUrl: string, connections: number, { log, signal }: RoleContext): RoleDependencies {
  const db = openDatabase(databaseUrl, { connections, limits: { ...PIPELINE_LIMITS, idleMs: ABANDONED_AFTER_MS } });
  reportProcess(db, log, signal);
  return { db, log, signal };
}
