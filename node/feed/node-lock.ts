import { setTimeout as sleep } from "node:timers/promises";
import type pg from "pg";
import { ABANDONED_AFTER_MS, Connection } from "../../core/db/connection.ts";
import { isLockTimeout, LOCKS } from "../../core/db/locks.ts";
import { UserError } from "../../core/errors.ts";

/** Long enough for the connection of a node that was just killed to close. */
const WAIT_MS = 3000;
const RECONNECT_MS = 1000;
/** An idle connection would never notice a failover, which drops the lock, so it is pinged this often. */
const HEARTBEAT_MS = 5000;

const SETTINGS = `SET lock_timeout = ${WAIT_MS}; SET statement_timeout = 0; SET idle_session_timeout = ${ABANDONED_AFTER_MS}`;

/**
 * A Postgres advisory lock that allows one node per database, as two would send conflicting heads. It lasts as long as
 * its connection, and is taken again after an outage unless another node has run in between.
 */
export class NodeLock {
  readonly #databaseUrl: string;
  readonly #lost = new AbortController();
  #client: pg.Client | null = null;
  #nodeStarts: number | null = null;
  #released = false;

  constructor(databaseUrl: string) {
    this.#databaseUrl = databaseUrl;
  }

  /** Runs `task` under the lock. If the lock is lost, the task's signal aborts and this rejects. */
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

  /** Records our `node_starts`. A higher count later means that another node has run, whose heads outrank ours. */
  noteStart(nodeStarts: number): void {
    this.#nodeStarts = nodeStarts;
  }

  async #acquire(): Promise<void> {
    // Connecting also ends the backend of our last connection, if Postgres has not noticed that it broke.
    const client = new Connection({ connectionString: this.#databaseUrl });
    try {
      await client.connect();
      await this.#lockOn(client);
    } catch (error) {
      await client.end();
      if (!isLockTimeout(error)) throw error;
      throw new UserError("--database-url: the database is in use by another slotwatch node");
    }
    this.#client = client;
    if (this.#released) return client.end();
    client.once("end", () => this.#reacquire());
    void this.#beat(client);
  }

  async #beat(client: pg.Client): Promise<void> {
    const isAlive = () => client.query("SELECT").then(Boolean, () => false);
    do await sleep(HEARTBEAT_MS, undefined, { ref: false });
    while (!this.#released && (await isAlive()));
  }

  async #lockOn(client: pg.Client): Promise<void> {
    await client.query(SETTINGS);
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
