import { PrismaPg } from "@prisma/adapter-pg";
import { Prisma, PrismaClient } from "./generated/client.ts";
import { QuietClient } from "./quiet-client.ts";

export type * as Row from "./generated/client.ts";
export { Prisma };

export type Database = PrismaClient;

/** The database, or a transaction on it. */
export type Queries = Prisma.TransactionClient;

export interface TimeLimits {
  /** For a connection. */
  waitMs: number;
  statementMs?: number;
  transactionMs: number;
}

/** Taking in mainnet's registry is a single transaction of minutes; Prisma's default limit is five seconds. */
const PIPELINE_LIMITS: TimeLimits = { waitMs: 60_000, transactionMs: 30 * 60_000 };

export function openDatabase(url: string, { connections = 10, limits = PIPELINE_LIMITS } = {}): Database {
  const adapter = new PrismaPg({
    connectionString: url,
    max: connections,
    connectionTimeoutMillis: Math.min(30_000, limits.waitMs),
    statement_timeout: limits.statementMs,
    Client: QuietClient,
  });
  const transactionOptions = { maxWait: limits.waitMs, timeout: limits.transactionMs };
  return new PrismaClient({ adapter, errorFormat: "minimal", transactionOptions });
}
