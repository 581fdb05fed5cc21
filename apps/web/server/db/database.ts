import pLimit from "p-limit";
import { type Database, openDatabase } from "../../../../core/db/client.ts";
import { required } from "../../../../core/errors.ts";
import type { IndexView } from "../../../../core/index/view.ts";
import { MAX_READERS } from "../../shared/limits.ts";
import { overloadError } from "../http/errors.ts";
import { currentRequest } from "../http/request-context.ts";
import type { ServerSettings } from "../http/settings.ts";
import { SnapshotPool } from "./snapshot-pool.ts";

/** Past this wait for a connection, the server is better off refusing than queueing. */
const MAX_WAIT_MS = 10_000;
/** A burst makes the queue long, and a few slow queries make it old. Only both together mean overload. */
const OVERLOAD = { queueLength: 50, waitedMs: 500 };
/** For writes, and for asking Postgres whether anything has been committed. */
const SPARE_CONNECTIONS = 3;
/** A transaction of many statements may take this many times `--statement-timeout`. */
const TIMEOUTS_PER_TRANSACTION = 3;

let connection: { database: Database; snapshots: SnapshotPool } | undefined;

/** Reads queue here and not for a connection, so that the queue can be measured and an open snapshot passed on. */
const limitReaders = pLimit(MAX_READERS);
/** The reads that are waiting for `limitReaders`, oldest first, with times by `performance.now()`. */
export const queuedReads = new Set<{ since: number }>();

export function connectDatabase({ databaseUrl, statementTimeout }: ServerSettings): void {
  const statementMs = statementTimeout * 1000;
  const transactionMs = TIMEOUTS_PER_TRANSACTION * statementMs;
  const database = openDatabase(databaseUrl, {
    connections: MAX_READERS + SPARE_CONNECTIONS,
    prepare: true,
    limits: { waitMs: MAX_WAIT_MS, statementMs, transactionMs, idleMs: transactionMs },
  });
  connection = { database, snapshots: new SnapshotPool(database) };
}

/** For writes, and for reads that need no snapshot. */
export function database(): Database {
  return required(connection, "the database").database;
}

/** Sheds load. Called before any work on a request, so that refusing is cheap and admitted requests are served soon. */
export function refuseIfOverloaded(): void {
  const [oldest] = queuedReads;
  if (!oldest || queuedReads.size < OVERLOAD.queueLength) return;
  if (performance.now() - oldest.since >= OVERLOAD.waitedMs) throw overloadError("busy");
}

/** Runs `read` on a snapshot that has everything committed before this call. The view is null while nothing is indexed. */
export async function readSnapshot<T>(read: (view: IndexView | null) => Promise<T>): Promise<T> {
  const request = currentRequest();
  if (request) request.snapshotCount++;
  const calledAt = performance.now();
  const { snapshots } = required(connection, "the database");
  await snapshots.catchUpWith(calledAt);
  const queued = { since: performance.now() };
  queuedReads.add(queued);
  return limitReaders(() => {
    queuedReads.delete(queued);
    if (performance.now() - calledAt > MAX_WAIT_MS) throw overloadError("busy");
    return snapshots.lend(read);
  });
}
