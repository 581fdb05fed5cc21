import type { Database, Queries } from "@core/db/client.ts";
import { required } from "@core/errors.ts";
import { type IndexView, loadView } from "@core/index/view.ts";
import { QueryMemo } from "./query-memo.ts";

/** Short, as an open transaction holds up whoever adds or drops a partition. */
const LIFETIME_MS = 250;

interface Snapshot {
  /** Postgres's own: any commit changes it, and transactions that have the same one see the same rows. */
  id: string;
  view: IndexView | null;
  /** False once it is old, or a statement of it has failed or may have changed its settings. */
  reusable: boolean;
  close(): void;
}

async function readSnapshotId(db: Queries): Promise<string> {
  const [row] = await db.$queryRaw<{ id: string }[]>`SELECT pg_current_snapshot()::text AS id`;
  return required(row, "the snapshot").id;
}

/**
 * Opening a transaction and loading the view cost more than most answers, so one request passes its transaction on to
 * the next. That is never stale: it is done only if nothing has been committed up to the next one's arrival.
 */
export class SnapshotPool {
  readonly #database: Database;
  readonly #memo = new QueryMemo();
  /** All have the id that was last seen. */
  readonly #idle = new Set<Snapshot>();
  /** With the time at which Postgres was asked. */
  #lastSeen = { id: "", at: 0 };
  #looking: Promise<unknown> | null = null;

  constructor(database: Database) {
    this.#database = database;
  }

  /** The view has all that was committed before `arrival`, a time by `performance.now()`. */
  async lend<T>(arrival: number, answer: (view: IndexView | null) => Promise<T>): Promise<T> {
    while (this.#idle.size > 0 && this.#lastSeen.at <= arrival) {
      this.#looking ??= this.#look().finally(() => {
        this.#looking = null;
      });
      await this.#looking;
    }
    const [idle] = this.#idle;
    const snapshot = idle ?? (await this.#open());
    this.#idle.delete(snapshot);
    try {
      // A view of its own, as callers remember things by it.
      return await answer(snapshot.view && { ...snapshot.view });
    } finally {
      if (snapshot.reusable && snapshot.id === this.#lastSeen.id) this.#idle.add(snapshot);
      else snapshot.close();
    }
  }

  async #look(db: Queries = this.#database): Promise<string> {
    const at = performance.now();
    const id = await readSnapshotId(db);
    if (at > this.#lastSeen.at) {
      this.#lastSeen = { id, at };
      for (const snapshot of this.#idle) if (snapshot.id !== id) this.#retire(snapshot);
    }
    return id;
  }

  #retire(snapshot: Snapshot): void {
    snapshot.reusable = false;
    if (this.#idle.delete(snapshot)) snapshot.close();
  }

  #open(): Promise<Snapshot> {
    return new Promise((resolve, reject) => {
      const hold = async (transaction: Queries) => {
        await transaction.$executeRaw`SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY`;
        const id = await this.#look(transaction);
        const closed = Promise.withResolvers<void>();
        const snapshot: Snapshot = { id, view: null, reusable: true, close: closed.resolve };
        snapshot.view = await loadView(this.#memo.wrap(transaction, id, () => this.#retire(snapshot)));
        setTimeout(() => this.#retire(snapshot), LIFETIME_MS);
        resolve(snapshot);
        await closed.promise;
      };
      this.#database.$transaction(hold).catch(reject);
    });
  }
}
