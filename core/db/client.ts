import { PrismaPg } from "@prisma/adapter-pg";
import type pg from "pg";
import { Connection } from "./connection.ts";
import { directQuery, type RawQuery } from "./direct-query.ts";
import { Prisma, PrismaClient } from "./generated/client.ts";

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
  /** Between two statements of a transaction. */
  idleMs?: number;
}

/** Taking in mainnet's registry is a single transaction of minutes; Prisma's default limit is five seconds. */
export const PIPELINE_LIMITS: TimeLimits = { waitMs: 60_000, transactionMs: 30 * 60_000 };

/** A prepared statement takes memory in every connection, and each length of an IN list makes a new one. */
const MAX_PREPARED = 500;
const MAX_PREPARED_PARAMETERS = 30;
const MAX_PREPARED_ARGUMENT_LENGTH = 2000;
/** Idle connections are kept this long, because prepared statements are lost with their connection. */
const PREPARED_IDLE_MS = 5 * 60_000;

/** A prepared statement's generic plan is ten times slower for most LIKE patterns, and does not hash a long list. */
function needsOwnPlan(sql: string, args: unknown[]): boolean {
  const isLongList = (arg: unknown) => typeof arg === "string" && arg.length > MAX_PREPARED_ARGUMENT_LENGTH;
  return /\bI?LIKE\b/.test(sql) || args.some(isLongList);
}

/** Postgres parses a statement that has a name only once, and plans it anew only while that pays. */
function statementNamer(): (sql: string, args: unknown[]) => string {
  const names = new Map<string, string>();
  return (sql, args) => {
    if (needsOwnPlan(sql, args)) return "";
    const fits = names.size < MAX_PREPARED && args.length <= MAX_PREPARED_PARAMETERS;
    if (fits && !names.has(sql)) names.set(sql, `s${names.size}`);
    return names.get(sql) ?? "";
  };
}

/** `processID` is the Postgres backend's, so `pg_backend_pid()` tells which connection a transaction is on. */
type BackendConnection = pg.Client & { processID?: number };

const preparing = new WeakMap<
  Database,
  { connections: Set<BackendConnection>; nameOf: ReturnType<typeof statementNamer> }
>();

/**
 * A quicker `$queryRaw` for an open transaction of a database that prepares, given its `pg_backend_pid()`. It must not
 * be used once that has ended. Behind a pooler, which makes up process ids, it is the transaction's own.
 */
export function quickRawQuery(database: Database, transaction: Queries, backend: number): RawQuery {
  const usual: RawQuery = (query, ...values) => transaction.$queryRaw(query, ...values);
  const known = preparing.get(database);
  const [client, other] = [...(known?.connections ?? [])].filter(({ processID }) => processID === backend);
  return known && client && !other ? directQuery(client, known.nameOf, usual) : usual;
}

export function openDatabase(
  url: string,
  { connections = 10, limits = PIPELINE_LIMITS, prepare = false } = {},
): Database {
  const [open, nameOf] = [new Set<BackendConnection>(), statementNamer()];
  class TrackedClient extends Connection {
    constructor(config?: pg.ClientConfig) {
      super(config);
      open.add(this.once("end", () => open.delete(this)));
    }
  }
  const adapter = new PrismaPg(
    {
      connectionString: url,
      max: connections,
      connectionTimeoutMillis: Math.min(30_000, limits.waitMs),
      ...(prepare && { idleTimeoutMillis: PREPARED_IDLE_MS }),
      statement_timeout: limits.statementMs,
      idle_in_transaction_session_timeout: limits.idleMs,
      Client: prepare ? TrackedClient : Connection,
    },
    prepare ? { statementNameGenerator: ({ sql, args }) => nameOf(sql, args) } : {},
  );
  const transactionOptions = { maxWait: limits.waitMs, timeout: limits.transactionMs };
  const database = new PrismaClient({ adapter, errorFormat: "minimal", transactionOptions });
  if (prepare) preparing.set(database, { connections: open, nameOf });
  return database;
}
