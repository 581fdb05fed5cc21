import { openDatabase } from "../../../core/db/client.ts";
import type { RoleDependencies } from "../../../core/queue/serve-queue.ts";
import { reportProcess } from "../operations/report-process.ts";
import type { RoleContext } from "./context.ts";

/** What the roles of the pipeline start with. */
export function connectRole(databaseUrl: string, connections: number, { log, signal }: RoleContext): RoleDependencies {
  const db = openDatabase(databaseUrl, { connections });
  reportProcess(db, log, signal);
  return { db, log, signal };
}
