import type { RequestListener } from "node:http";
import type { ParsedList } from "../../../../core/monitor/list/list-builder.ts";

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

/** Plain data, as it crosses a thread. */
export type ListOutcome = ParsedList | { problems: readonly string[]; tooMany: boolean } | { fault: string };

export interface FrontDependencies {
  pages: RequestListener;
  log: FrontLog;
  /** Parses a list of validators on another thread, which a bundle has no file to start from. */
  readList(bytes: Uint8Array): Promise<ListOutcome>;
}

/** Next runs `instrumentation.ts` as it starts, which leaves this on `globalThis`. */
export interface WebExports {
  createSlotwatchFront?(settings: FrontSettings, dependencies: FrontDependencies): Promise<RequestListener>;
}
