import { type Database, openDatabase } from "../../../../core/db/client.ts";
import { required } from "../../../../core/errors.ts";
import type { IndexView } from "../../../../core/index/view.ts";
import { MAX_READERS } from "../../shared/limits.ts";
import { overloadError } from "../http/errors.ts";
import { noteSnapshot } from "../http/request-context.ts";
import type { FrontSettings } from "../http/settings.ts";
import { shared } from "../shared.ts";
import { SnapshotPool } from "./snapshot-pool.ts";

/** Past this wait for a connection, the server is better off refusing than queueing. */
const MAX_WAIT_MS = 10_000;
/** A line that is both this long and this old is no burst, nor a few slow answers: more is asked than can be served. */
const OVERLOAD = { length: 50, waitedMs: 500 };
/** For writes, and for asking whether a snapshot is still the latest. */
const SPARE_CONNECTIONS = 3;
/** An answer of many statements may take as long as this many time-outs. */
const TIMEOUTS_PER_ANSWER = 3;

export function connectDatabase({ databaseUrl, statementTimeout }: FrontSettings): void {
  const statementMs = statementTimeout * 1000;
  shared.database = openDatabase(databaseUrl, {
    connections: MAX_READERS + SPARE_CONNECTIONS,
    prepare: true,
    limits: { waitMs: MAX_WAIT_MS, statementMs, transactionMs: TIMEOUTS_PER_ANSWER * statementMs },
  });
  shared.snapshots = new SnapshotPool(shared.database);
}

export function database(): Database {
  return required(shared.database, "the database");
}

/** Called before any work on a request, so that refusing it is cheap and those that are let in are still served soon. */
export function refuseIfOverloaded(): void {
  const { length, waitedMs } = shared.readers.lineOf("");
  if (length >= OVERLOAD.length && waitedMs >= OVERLOAD.waitedMs) throw overloadError("busy");
}

/** Lends a snapshot of the index, which is null while nothing is indexed. It has all that was committed until now. */
export async function readSnapshot<T>(answer: (view: IndexView | null) => Promise<T>): Promise<T> {
  noteSnapshot();
  const arrival = performance.now();
  const snapshots = required(shared.snapshots, "the database");
  await snapshots.catchUpWith(arrival);
  return shared.readers.run("", async () => {
    if (performance.now() - arrival > MAX_WAIT_MS) throw overloadError("busy");
    return snapshots.lend(answer);
  });
}
