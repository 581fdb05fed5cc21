import { setTimeout as sleep } from "node:timers/promises";
import type pg from "pg";
import { isLockTimeout, LOCKS } from "../../core/db/locks.ts";
import { QuietClient } from "../../core/db/quiet-client.ts";
import { UserError } from "../../core/errors.ts";

/** Long enough for the connection of a node that was just killed to close. */
const WAIT_MS = 3000;
const RECONNECT_MS = 1000;
/** By default, either end notices only after two hours that the other is gone. */
const KEEPALIVE_SECONDS = 10;

const SETTINGS = `SET lock_timeout = ${WAIT_MS}; SET statement_timeout = 0; SET idle_session_timeout = 0;
  SET tcp_keepalives_idle = ${KEEPALIVE_SECONDS}; SET tcp_keepalives_interval = ${KEEPALIVE_SECONDS}`;
/** A process id alone may be used again. */
const SESSION_ID = "pid || ' ' || backend_start";

/**
 * Two nodes would argue over the head, so a database takes one at a time. The lock lasts as long as its connection,
 * and is taken again after an outage, unless another node has come in between.
 */
export class NodeLock {
  readonly #databaseUrl: string;
  readonly #lost = new AbortController();
  #client: pg.Client | null = null;
  #sessionId: string | null = null;
  #nodeStarts: number | null = null;
  #released = false;

  constructor(databaseUrl: string) {
    this.#databaseUrl = databaseUrl;
  }

  /** Runs `task` under the lock. If that is lost, the task's signal ends it, and this fails. */
  async hold(stop: AbortSignal, task: (signal: AbortSignal) => Promise<void>): Promise<void> {
    await this.#acquire();
    try {
      await task(AbortSignal.any([stop, this.#lost.signal]));
    } finally {
      this.#released = true;
      await this.#client?.end();
      this.#lost.signal.throwIfAborted();
    }
  }

  /** This node's number. If the database counts on, another node has run, and this one's heads would be ignored. */
  noteStart(nodeStarts: number): void {
    this.#nodeStarts = nodeStarts;
  }

  async #acquire(): Promise<void> {
    const client = new QuietClient({
      connectionString: this.#databaseUrl,
      keepAlive: true,
      keepAliveInitialDelayMillis: KEEPALIVE_SECONDS * 1000,
    });
    try {
      await client.connect();
      await this.#lockOn(client);
    } catch (error) {
      await client.end();
      if (!isLockTimeout(error)) throw error;
      throw new UserError("--database-url: the database is in use by another slotwatch node");
    }
    this.#client = client;
    if (this.#released) await client.end();
    else client.once("end", () => this.#reacquire());
  }

  async #lockOn(client: pg.Client): Promise<void> {
    await client.query(SETTINGS);
    // Postgres may not have noticed yet that our last connection broke.
    await client.query(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE ${SESSION_ID} = $1`, [
      this.#sessionId,
    ]);
    const own = await client.query(`SELECT ${SESSION_ID} AS id FROM pg_stat_activity WHERE pid = pg_backend_pid()`);
    this.#sessionId = own.rows[0].id;
    await client.query("SELECT pg_advisory_lock($1)", [LOCKS.node]);
    const later = await client.query("SELECT FROM chain WHERE node_starts > $1", [this.#nodeStarts]);
    if (later.rowCount) throw new UserError("--database-url: another slotwatch node has used the database meanwhile");
  }

  async #reacquire(): Promise<void> {
    while (!this.#released) {
      try {
        return await this.#acquire();
      } catch (error) {
        if (error instanceof UserError) return this.#lost.abort(error);
        await sleep(RECONNECT_MS, undefined, { ref: false });
      }
    }
  }
}
