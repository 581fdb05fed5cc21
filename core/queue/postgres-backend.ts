import { Socket } from "node:net";
import {
  assertSchemaCompatibility,
  createPostgresBackend,
  LATEST_SCHEMA_VERSION,
  runMigrations,
  SchemaMigrationRequiredError,
} from "bullmq";
import type pg from "pg";
import { Connection, withClient } from "../db/connection.ts";
import { withSessionOptions } from "../db/session-options.ts";
import type { Backend } from "./backend.ts";

/** BullMQ makes a pool of this size for each queue and each worker. */
const POOL_SIZE = 4;
/**
 * A socket that reads nothing for this long is dropped. A live chain sends a job every slot, and a worker also polls,
 * so it misses no job while it reconnects.
 */
const IDLE_MS = 30_000;
const CONNECT_MS = 10_000;

export function postgresBackend(url: string): Backend {
  // BullMQ adds its search path to `options`, and listens through a plain client, which needs deadlines of its own.
  const connection = {
    ...withSessionOptions({ connectionString: url }),
    max: POOL_SIZE,
    Client: Connection,
    connectionTimeoutMillis: CONNECT_MS,
    stream: socketThatEndsWhenIdle,
  };
  let migrated: Promise<void> | null = null;
  return {
    factory: createPostgresBackend as Backend["factory"],
    senderConnection: connection,
    workerConnection: () => connection,
    prepare() {
      migrated ??= withClient(url, migrateIfBehind).catch((error) => {
        migrated = null;
        throw error;
      });
      return migrated;
    },
  };
}

function socketThatEndsWhenIdle(): Socket {
  const socket = new Socket();
  let bytesRead = -1;
  const timer = setInterval(() => {
    if (socket.bytesRead === bytesRead) socket.destroy();
    bytesRead = socket.bytesRead;
  }, IDLE_MS).unref();
  // Closing would otherwise wait for the server to close its side too.
  return socket.once("finish", () => socket.destroy()).once("close", () => clearInterval(timer));
}

/** BullMQ's own `migrate` alters its table of versions at every start, and so waits until a backup is over. */
async function migrateIfBehind(client: pg.Client): Promise<void> {
  const version = await assertSchemaCompatibility(client).catch((error) => {
    if (error instanceof SchemaMigrationRequiredError) return 0;
    throw error;
  });
  if (version < LATEST_SCHEMA_VERSION) await runMigrations(client);
}
