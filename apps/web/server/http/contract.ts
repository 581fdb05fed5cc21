import type { RequestListener } from "node:http";

/** All that the command and the web app's bundle know of each other. */

export interface FrontSettings {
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

export interface FrontLog {
  info(message: string): void;
  warn(message: string): void;
  error(message: string): void;
}

/** Next runs `instrumentation.ts` as it starts, which leaves this on `globalThis`. */
export interface WebExports {
  createSlotwatchFront?(settings: FrontSettings, pages: RequestListener, log: FrontLog): Promise<RequestListener>;
}
