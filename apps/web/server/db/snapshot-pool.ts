import { setTimeout as sleep } from "node:timers/promises";
import { type Database, type Queries, quickRawQuery } from "../../../../core/db/client.ts";
import type { RawQuery } from "../../../../core/db/direct-query.ts";
import { required } from "../../../../core/errors.ts";
import { LastingCache } from "../../../../core/index/lasting.ts";
import { type IndexView, loadView } from "../../../../core/index/view.ts";
import { markUncacheable } from "./finality.ts";
import { QueryMemo } from "./query-memo.ts";

/** Short, as an open transaction holds up whoever adds or drops a partition. */
const LIFETIME_MS = 1000;
/** While requests overlap, Postgres is asked for its snapshot only this often, and each answer serves several. */
const LOOK_EVERY_MS = 10;

interface Snapshot {
  /** Postgres's own: any commit changes it, and transactions that have the same one see the same rows. */
  id: string;
  view: IndexView | null;
  /** False once it is old, or a statement of it has failed or may have changed its settings. */
  reusable: boolean;
  close(): void;
}

async function identify(db: Queries) {
  const [row] = await db.$queryRaw<{ id: string; backend: number }[]>`
    SELECT pg_current_snapshot()::text AS id, pg_backend_pid() AS backend`;
  return required(row, "the snapshot");
}

/**
 * Opening a transaction and loading the view cost more than most answers, so one request passes its transaction on to
 * the next. That is never stale: it is done only if nothing has been committed up to the next one's arrival.
 */
export class SnapshotPool {
  readonly #database: Database;
  readonly #memo = new QueryMemo();
  #lasting = { indexId: "", cache: new LastingCache() };
  /** All have the id that was last seen. The last is used first, so that a calm server keeps few open. */
  #idle: Snapshot[] = [];
  /** With the time at which Postgres was asked. */
  #lastSeen = { id: "", at: 0 };
  #looking: Promise<unknown> | null = null;
  #wasLookShared = false;

  constructor(database: Database) {
    this.#database = database;
  }

  /** After this, a view that is lent has all that was committed before `arrival`, a time by `performance.now()`. */
  async catchUpWith(arrival: number): Promise<void> {
    while (this.#lastSeen.at <= arrival) {
      if (this.#looking) this.#wasLookShared = true;
      this.#looking ??= this.#lookSoon().finally(() => {
        this.#looking = null;
      });
      await this.#looking;
    }
  }

  async lend<T>(answer: (view: IndexView | null) => Promise<T>): Promise<T> {
    const snapshot = this.#idle.pop() ?? (await this.#open());
    try {
      // A view of its own, as callers remember things by it.
      return await answer(snapshot.view && { ...snapshot.view });
    } finally {
      if (snapshot.reusable && snapshot.id === this.#lastSeen.id) this.#idle.push(snapshot);
      else {
        snapshot.reusable = false;
        snapshot.close();
      }
    }
  }

  async #lookSoon(): Promise<void> {
    const pauseMs = this.#wasLookShared ? this.#lastSeen.at + LOOK_EVERY_MS - performance.now() : 0;
    this.#wasLookShared = false;
    if (pauseMs > 0) await sleep(pauseMs);
    await this.#look();
  }

  async #look(db: Queries = this.#database) {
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

  /** Another index in the same database would use the same keys. */
  #lastingOf({ chain: { indexId } }: IndexView): LastingCache {
    if (this.#lasting.indexId !== indexId) this.#lasting = { indexId, cache: new LastingCache() };
    return this.#lasting.cache;
  }

  #open(): Promise<Snapshot> {
    return new Promise((resolve, reject) => {
      const hold = async (transaction: Queries) => {
        const expiry = performance.now() + LIFETIME_MS;
        await transaction.$executeRaw`SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY`;
        const { id, backend } = await this.#look(transaction);
        const closed = Promise.withResolvers<void>();
        const snapshot: Snapshot = { id, view: null, reusable: true, close: closed.resolve };
        setTimeout(() => this.#retire(snapshot), Math.max(0, expiry - performance.now()));
        const quick = quickRawQuery(this.#database, transaction, backend);
        // Prisma ends a transaction that runs too long, and lends its connection again. It never does so this soon.
        const raw: RawQuery = (...query) =>
          snapshot.reusable && performance.now() < expiry ? quick(...query) : transaction.$queryRaw(...query);
        const view = await loadView(this.#memo.wrap(transaction, raw, id, () => this.#retire(snapshot)));
        snapshot.view = view && { ...view, lasting: this.#lastingOf(view), onPartialVotes: markUncacheable };
        resolve(snapshot);
        await closed.promise;
      };
      this.#database.$transaction(hold).catch(reject);
    });
  }
}
