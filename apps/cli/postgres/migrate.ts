import { hash, randomUUID } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import type pg from "pg";
import { withClient } from "../../../core/db/connection.ts";
import { LOCKS } from "../../../core/db/locks.ts";
import { describeError, UserError } from "../../../core/errors.ts";
import { packagePath } from "../paths.ts";
import { checkServer } from "./check-server.ts";

export interface SchemaVersion {
  applied: string[];
  pending: string[];
  /** Applied by a newer slotwatch, or by another program. */
  unknown: string[];
}

const CREATE_HISTORY = `CREATE TABLE IF NOT EXISTS _prisma_migrations (
  id varchar(36) PRIMARY KEY, checksum varchar(64) NOT NULL, finished_at timestamptz, migration_name varchar(255) NOT NULL,
  logs text, rolled_back_at timestamptz, started_at timestamptz NOT NULL DEFAULT now(), applied_steps_count integer NOT NULL DEFAULT 0)`;

export function readSchemaVersion(url: string, location: string): Promise<SchemaVersion> {
  return withOpened(url, location, schemaVersionOf);
}

/**
 * Applies the Prisma migrations that the database lacks, and returns their names. If it lacks none, this only reads.
 * Each goes in one transaction with its row in Prisma's history. `prisma migrate deploy` writes that row first, so a
 * start that is cut short would leave a database that no later start can open.
 */
export function prepareDatabase(url: string, location: string): Promise<string[]> {
  return withOpened(url, location, async (client) => {
    const { pending, unknown } = await schemaVersionOf(client);
    if (unknown[0]) {
      throw new UserError(
        `${location} was made by a newer slotwatch, or by another program: it has the migration ${unknown[0]}`,
      );
    }
    for (const name of pending) await applyMigration(client, name);
    return pending;
  });
}

async function applyMigration(client: pg.Client, name: string): Promise<void> {
  const sql = readFileSync(packagePath(`prisma/migrations/${name}/migration.sql`), "utf8");
  await client.query("BEGIN");
  await client.query("SELECT pg_advisory_xact_lock($1)", [LOCKS.migration]);
  await client.query(CREATE_HISTORY);
  // Another process may have got here first.
  if ((await schemaVersionOf(client)).pending.includes(name)) {
    await client.query(sql);
    await client.query(
      "INSERT INTO _prisma_migrations (id, checksum, migration_name, finished_at, applied_steps_count) VALUES ($1, $2, $3, now(), 1)",
      [randomUUID(), hash("sha256", sql), name],
    );
  }
  await client.query("COMMIT");
}

export async function schemaVersionOf(client: pg.Client): Promise<SchemaVersion> {
  const known = readdirSync(packagePath("prisma/migrations"))
    .filter((name) => /^\d/.test(name))
    .sort();
  const history = await client.query("SELECT 1 WHERE to_regclass('_prisma_migrations') IS NOT NULL");
  const query = "SELECT migration_name FROM _prisma_migrations WHERE finished_at IS NOT NULL ORDER BY 1";
  const applied = history.rowCount
    ? (await client.query<{ migration_name: string }>(query)).rows.map((row) => row.migration_name)
    : [];
  return {
    applied,
    pending: known.filter((name) => !applied.includes(name)),
    unknown: applied.filter((name) => !known.includes(name)),
  };
}

async function withOpened<T>(url: string, location: string, use: (client: pg.Client) => Promise<T>): Promise<T> {
  try {
    return await withClient({ connectionString: url, connectionTimeoutMillis: 10_000 }, async (client) => {
      await checkServer(client, location);
      return use(client);
    });
  } catch (error) {
    throw error instanceof UserError ? error : new UserError(`cannot open ${location}: ${describeError(error)}`);
  }
}
