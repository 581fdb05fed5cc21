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

/** Each takes memory in every connection, and lists of different lengths make statements without end. */
const MAX_PREPARED = 500;
const MAX_PREPARED_PARAMETERS = 30;
/** They are lost with their connection. */
const PREPARED_IDLE_MS = 5 * 60_000;

/** Postgres parses a statement that has a name only once, and plans it anew only while that pays. */
function statementNamer(): (query: { sql: string; args: unknown[] }) => string {
  const names = new Map<string, string>();
  return ({ sql, args }) => {
    const fits = names.size < MAX_PREPARED && args.length <= MAX_PREPARED_PARAMETERS;
    if (fits && !names.has(sql)) names.set(sql, `s${names.size}`);
    return names.get(sql) ?? "";
  };
}

export function openDatabase(
  url: string,
  { connections = 10, limits = PIPELINE_LIMITS, prepare = false } = {},
): Database {
  const adapter = new PrismaPg(
    {
      connectionString: url,
      max: connections,
      connectionTimeoutMillis: Math.min(30_000, limits.waitMs),
      ...(prepare && { idleTimeoutMillis: PREPARED_IDLE_MS }),
      statement_timeout: limits.statementMs,
      Client: QuietClient,
    },
    prepare ? { statementNameGenerator: statementNamer() } : {},
  );
  const transactionOptions = { maxWait: limits.waitMs, timeout: limits.transactionMs };
  return new PrismaClient({ adapter, errorFormat: "minimal", transactionOptions });
}
