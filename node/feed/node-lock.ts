import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { LOCKS } from "../../core/db/locks.ts";
import { QuietClient } from "../../core/db/quiet-client.ts";
import { UserError } from "../../core/errors.ts";

/** Long enough for the connection of a node that was just killed to close. */
const WAIT_MS = 3000;
const RECONNECT_MS = 1000;

/** Two nodes would argue over the head, so a database takes one at a time. The lock lasts as long as its connection. */
export class NodeLock {
  readonly #databaseUrl: string;
  #client: pg.Client | null = null;
  #released = false;

  constructor(databaseUrl: string) {
    this.#databaseUrl = databaseUrl;
  }

  async acquire(): Promise<void> {
    const client = new QuietClient({ connectionString: this.#databaseUrl, lock_timeout: WAIT_MS, keepAlive: true });
    try {
      await client.connect();
      await client.query("SELECT pg_advisory_lock($1)", [LOCKS.node]);
    } catch (error) {
      await client.end();
      const isTaken = error instanceof pg.DatabaseError && error.code === "55P03";
      throw isTaken ? new UserError("--database-url: the database is in use by another slotwatch node") : error;
    }
    this.#client = client;
    if (this.#released) await client.end();
    else client.once("end", () => this.#reacquire());
  }

  async release(): Promise<void> {
    this.#released = true;
    await this.#client?.end();
  }

  async #reacquire(): Promise<void> {
    while (!this.#released) {
      try {
        return await this.acquire();
      } catch {
        await sleep(RECONNECT_MS, undefined, { ref: false });
      }
    }
  }
}
