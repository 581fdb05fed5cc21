import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";
import { withSessionOptions } from "./session-options.ts";

/** A query that has had no reply for this long is looked up on the server. Connecting may take twice as long. */
const SILENCE_MS = 5000;
const CONNECT_MS = 2 * SILENCE_MS;
/** The limit for a query that the server does say it is working on, unless it has a `statement_timeout`. */
const LONGEST_QUERY_MS = 2 * 3_600_000;
/** By default, either end notices only after two hours that the other's machine is gone. */
const KEEPALIVE_SECONDS = 10;
/** One may fail only because the server, or this process, is busy. Minutes of a query's work are at stake. */
const MAX_FAILED_PROBES = 3;
/**
 * Postgres ends a role's session that holds locks and has said nothing for this long. A process that dies behind a
 * silent proxy leaves such a session, and the proxy goes on answering keepalives for it.
 */
export const ABANDONED_AFTER_MS = 120_000;
const TOO_MANY_CONNECTIONS = "53300";

/** A process id alone may be used again. Behind a pooler, the one that `pg` is told on connecting is made up. */
const BACKEND_ID = "pid || ' ' || extract(epoch FROM backend_start)";
const IDENTIFY = `SELECT ${BACKEND_ID} AS id, set_config('tcp_keepalives_idle', '${KEEPALIVE_SECONDS}', false),
  set_config('tcp_keepalives_interval', '${KEEPALIVE_SECONDS}', false),
  (SELECT set_config('idle_in_transaction_session_timeout', $1, false) WHERE $1 IS NOT NULL)
  FROM pg_stat_get_activity(pg_backend_pid())`;
const TERMINATE = `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE ${BACKEND_ID} = ANY($1) AND usename = user`;
/** With `track_activities` off the state is "disabled", and the wait event still tells. */
const IS_WORKING = `SELECT FROM pg_stat_activity WHERE ${BACKEND_ID} = $1
  AND (wait_event_type IS DISTINCT FROM 'Client' OR state_change > now() - interval '1 second')`;

/** What this process knows of one server and login. */
interface Server {
  connections: Set<Connection>;
  /** Backends whose connections broke on our side. They may not know yet, and would keep their locks. */
  abandoned: Set<string>;
}

const servers = new Map<string, Server>();

/**
 * Every connection is one of these.
 *
 * A broken one fails its queries, and also emits an error that ends the process if nobody listens. BullMQ holds pooled
 * connections without listening, and a restart of Postgres must not be fatal.
 *
 * A firewall or a failover can also leave one open and silent for good. No fixed time-out tells that from a query of
 * minutes, so a second connection asks the server whether it is working on the query. If it is not, this one is broken
 * off, and its backend is ended.
 */
export class Connection extends pg.Client {
  declare readonly readyForQuery: boolean;
  readonly #config: pg.ClientConfig;
  readonly #server: Server;
  readonly #idleInTransactionMs: number | undefined;
  #backendId: string | undefined;
  #isOverdue = false;

  /** The idle time-out is set after connecting, as a pooler would refuse it as a start-up option. */
  constructor({ idle_in_transaction_session_timeout: idleInTransactionMs, ...config }: pg.ClientConfig = {}) {
    const keepAlive = { keepAlive: true, keepAliveInitialDelayMillis: KEEPALIVE_SECONDS * 1000 };
    const connectionTimeoutMillis = Math.min(config.connectionTimeoutMillis || CONNECT_MS, CONNECT_MS);
    const full = withSessionOptions({ ...keepAlive, ...config, connectionTimeoutMillis });
    super(full);
    this.#config = full;
    this.#idleInTransactionMs = idleInTransactionMs;
    const address = `${this.user}@${this.host}:${this.port}`;
    this.#server = servers.get(address) ?? { connections: new Set(), abandoned: new Set() };
    servers.set(address, this.#server);
    this.on("error", () => this.#abandon());
  }

  override connect(): Promise<pg.Client>;
  override connect(callback: (error: Error) => void): void;
  override connect(callback?: (error: Error) => void): Promise<pg.Client> | undefined {
    const connected = this.#connectAndIdentify();
    if (!callback) return connected;
    connected.then(() => (callback as () => void)(), callback);
    return undefined;
  }

  async #connectAndIdentify(): Promise<pg.Client> {
    await super.connect();
    const socket = this.connection.stream as Socket;
    socket.setTimeout(SILENCE_MS).on("timeout", () => this.#onSilence(socket));
    const { connections, abandoned } = this.#server;
    connections.add(this.once("end", () => connections.delete(this)));
    try {
      this.#backendId = (await this.query(IDENTIFY, [this.#idleInTransactionMs])).rows[0].id;
      const ids = [...abandoned];
      if (ids.length > 0) await this.query(TERMINATE, [ids]);
      for (const id of ids) abandoned.delete(id);
    } catch (error) {
      socket.destroy();
      throw error;
    }
    return this;
  }

  #abandon(): void {
    if (this.#backendId) this.#server.abandoned.add(this.#backendId);
  }

  #breakOff(): void {
    this.#abandon();
    this.connection.stream.destroy(new Error("the connection to the database has gone silent"));
  }

  async #onSilence(socket: Socket): Promise<void> {
    // `end` waits for the server to close its side too.
    if (socket.writableEnded) return void socket.destroy();
    if (this.readyForQuery || this.#isOverdue) return;
    this.#isOverdue = true;
    const { bytesRead } = socket;
    const isWaiting = () => !socket.destroyed && socket.bytesRead === bytesRead;
    const deadline = Date.now() + (this.#config.statement_timeout || LONGEST_QUERY_MS);
    // The timer also fires when this process was too busy to read a reply, so that gets its turn first.
    await pause(50);
    for (let failedProbes = 0; isWaiting() && Date.now() < deadline; ) {
      const answer = await this.#askServer();
      failedProbes = answer === "unreachable" ? failedProbes + 1 : 0;
      if (answer === "idle" || failedProbes === MAX_FAILED_PROBES) break;
      await pause(answer === "working" ? SILENCE_MS : 1000);
    }
    this.#isOverdue = false;
    // The timer does not fire twice for one silence, and the next query's may have begun meanwhile.
    if (!isWaiting()) return void socket.setTimeout(SILENCE_MS);
    this.#breakOff();
    // Those that wait in a pool have likely met the same fate, and each would cost its next user the same wait.
    for (const other of this.#server.connections) {
      if ("release" in other && other.readyForQuery && other.getTransactionStatus() === "I") other.#breakOff();
    }
    // Connecting ends the backend now. Another worker may be waiting for its locks.
    withClient(this.#config, async () => {}).catch(() => {});
  }

  /** A server that refuses another connection is at least alive, and gets the benefit of the doubt. */
  async #askServer(): Promise<"working" | "idle" | "unreachable"> {
    if (!this.#backendId) return "idle";
    const probe = new pg.Client({ ...this.#config, query_timeout: SILENCE_MS }).on("error", () => {});
    try {
      await probe.connect();
      return (await probe.query(IS_WORKING, [this.#backendId])).rowCount === 1 ? "working" : "idle";
    } catch (error) {
      return error instanceof pg.DatabaseError && error.code === TOO_MANY_CONNECTIONS ? "working" : "unreachable";
    } finally {
      void probe.end();
      probe.connection.stream.destroy();
    }
  }
}

function pause(ms: number): Promise<void> {
  return sleep(ms, undefined, { ref: false });
}

export async function withClient<T>(
  config: string | pg.ClientConfig,
  use: (client: Connection) => Promise<T>,
): Promise<T> {
  const client = new Connection(typeof config === "string" ? { connectionString: config } : config);
  try {
    await client.connect();
    return await use(client);
  } finally {
    await client.end();
  }
}
