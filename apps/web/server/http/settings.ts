import type { Logger } from "../../../../core/log.ts";
import type { ParsedList } from "../../../../core/monitor/list/list-builder.ts";

export interface ServerSettings {
  databaseUrl: string;
  redisUrl?: string | undefined;
  /** Units a minute for each client; 0 for no limit. */
  rateLimit: number;
  /** In CIDR notation. */
  trustedProxies?: string[];
  corsOrigins?: string[];
  /** In seconds. */
  statementTimeout: number;
  adminToken?: string;
  dashboardStorageMb?: number;
}

/** The result of parsing an uploaded list of validators. It comes from a worker thread, so errors are plain data. */
export type ListOutcome = ParsedList | { problems: readonly string[]; tooMany: boolean } | { fault: string };

/** What the web process gives the server. */
export interface ServerEnvironment {
  settings: ServerSettings;
  log: Logger;
  parseListInThread(bytes: Uint8Array): Promise<ListOutcome>;
}
