import { setTimeout as sleep } from "node:timers/promises";
import { type Database, type Queries, quickRawQuery } from "../../../../core/db/client.ts";
import type { RawQuery } from "../../../../core/db/direct-query.ts";
import { required } from "../../../../core/errors.ts";
import { DecodedCache } from "../../../../core/index/decoded-cache.ts";
import { type IndexView, loadView } from "../../../../core/index/view.ts";
import { markUncacheable } from "./finality.ts";
import { QueryMemo } from "./query-memo.ts";

/** Short, as an open transaction holds up whoever adds or drops a partition. */
const LIFETIME_MS = 1000;
/** Under load, Postgres is asked for its current snapshot id only this often, and waiting requests share the result. */
const POLL_INTERVAL_MS = 10;

interface Snapshot {
  /** `pg_current_snapshot()`. Any commit changes it, and transactions that have the same one see the same rows. */
  id: string;
  view: IndexView | null;
  /** False once the transaction is too old, or one of its statements has failed or may have changed its settings. */
  reusable: boolean;
  close(): void;
}

async function identify(db: Queries) {
  const [row] = await db.$queryRaw<{ id: string; backend: number }[]>`
    SELECT pg_current_snapshot()::text AS id, pg_backend_pid() AS backend`;
  return required(row, "the snapshot");
}

/**
 * Reuses read-only transactions from one request to the next, but only while nothing has been committed since they
 * began, so no response is stale. With a new transaction for each read, a request of the load benchmark takes about
 * 45% more of the web process's CPU.
 */
export class SnapshotPool {
  readonly #database: Database;
  readonly #memo = new QueryMemo();
  #decoded = { indexId: "", cache: new DecodedCache() };
  /** Open transactions with the latest id. Used as a stack, so that a quiet server keeps few open. */
  #idle: Snapshot[] = [];
  /** The latest snapshot id, and when Postgres was asked for it. */
  #lastSeen = { id: "", at: 0 };
  #polling: Promise<unknown> | null = null;
  #wasPollShared = false;

  constructor(database: Database) {
    this.#database = database;
  }

  /** Once this resolves, `lend` gives views with everything committed before `time`, which is by `performance.now()`. */
  async catchUpWith(time: number): Promise<void> {
    while (this.#lastSeen.at <= time) {
      if (this.#polling) this.#wasPollShared = true;
      this.#polling ??= this.#throttledPoll().finally(() => {
        this.#polling = null;
      });
      await this.#polling;
    }
  }

  async lend<T>(answer: (view: IndexView | null) => Promise<T>): Promise<T> {
    const snapshot = this.#idle.pop() ?? (await this.#open());
    try {
      // A copy, because callers use the view as the key of what they cache for one request.
      return await answer(snapshot.view && { ...snapshot.view });
    } finally {
      if (snapshot.reusable && snapshot.id === this.#lastSeen.id) this.#idle.push(snapshot);
      else {
        snapshot.reusable = false;
        snapshot.close();
      }
    }
  }

  async #throttledPoll(): Promise<void> {
    const pauseMs = this.#wasPollShared ? this.#lastSeen.at + POLL_INTERVAL_MS - performance.now() : 0;
    this.#wasPollShared = false;
    if (pauseMs > 0) await sleep(pauseMs);
    await this.#poll();
  }

  async #poll(db: Queries = this.#database) {
    const at = performance.now();
    const { id, backend } = await identify(db);
    if (at > this.#lastSeen.at) {
      this.#lastSeen = { id, at };
      for (const snapshot of this.#idle) if (snapshot.id !== id) this.#retire(snapshot);
    }
    return { id, backend };
  }

  #retire(snapshot: Snapshot): void {
    snapshot.reusable = false;
    if (!this.#idle.includes(snapshot)) return;
    this.#idle = this.#idle.filter((other) => other !== snapshot);
    snapshot.close();
  }

  /** Starts afresh if the database has been reset, because the new index reuses the same row ids. */
  #decodedCacheOf({ chain: { indexId } }: IndexView): DecodedCache {
    if (this.#decoded.indexId !== indexId) this.#decoded = { indexId, cache: new DecodedCache() };
    return this.#decoded.cache;
  }

  #open(): Promise<Snapshot> {
    return new Promise((resolve, reject) => {
      const hold = async (transaction: Queries) => {
        const expiry = performance.now() + LIFETIME_MS;
        await transaction.$executeRaw`SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY`;
        const { id, backend } = await this.#poll(transaction);
        const closed = Promise.withResolvers<void>();
        const snapshot: Snapshot = { id, view: null, reusable: true, close: closed.resolve };
        setTimeout(() => this.#retire(snapshot), Math.max(0, expiry - performance.now()));
        const quick = quickRawQuery(this.#database, transaction, backend);
        // The shortcut is safe only while the transaction still owns its connection, and Prisma takes that back after a
        // time-out. No time-out is as short as LIFETIME_MS.
        const raw: RawQuery = (...query) =>
          snapshot.reusable && performance.now() < expiry ? quick(...query) : transaction.$queryRaw(...query);
        const view = await loadView(this.#memo.wrap(transaction, raw, id, () => this.#retire(snapshot)));
        snapshot.view = view && { ...view, decodedCache: this.#decodedCacheOf(view), onPartialVotes: markUncacheable };
        resolve(snapshot);
        await closed.promise;
      };
      this.#database.$transaction(hold).catch(reject);
    });
  }
}
