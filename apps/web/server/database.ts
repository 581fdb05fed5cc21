import { type Database, openDatabase } from "@core/db/client.ts";
import { required } from "@core/errors.ts";
import { type IndexView, readIndex } from "@core/index/view.ts";
import type { FrontSettings } from "./http/contract.ts";
import { noteSnapshot } from "./http/visit.ts";
import { shared } from "./shared.ts";

/** Past this wait for a connection, the server is better off refusing than queueing. */
const MAX_WAIT_MS = 10_000;
/** An answer of many statements may take as long as this many time-outs. */
const TIMEOUTS_PER_ANSWER = 3;

export function connectDatabase({ databaseUrl, statementTimeout }: FrontSettings): void {
  const statementMs = statementTimeout * 1000;
  shared.database = openDatabase(databaseUrl, {
    limits: { waitMs: MAX_WAIT_MS, statementMs, transactionMs: TIMEOUTS_PER_ANSWER * statementMs },
  });
}

export function database(): Database {
  return required(shared.database, "the database");
}

/** Lends a snapshot of the index, which is null while nothing is indexed. */
export function readSnapshot<T>(answer: (view: IndexView | null) => Promise<T>): Promise<T> {
  noteSnapshot();
  return readIndex(database(), answer);
}
