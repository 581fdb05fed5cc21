import { createHash } from "node:crypto";
import { mkdirSync, readdirSync, readFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startEmbeddedPostgres } from "../../apps/cli/postgres/embedded.ts";
import { openDatabase } from "../../core/db/client.ts";
import { type Connection, withClient } from "../../core/db/connection.ts";
import { createLogger } from "../../core/log.ts";
import { refreshStatistics } from "../../worker/canonical/statistics.ts";
import { loadChunks } from "./load-chunks.ts";
import { loadRollups } from "./load-rollups.ts";
import { loadRows } from "./load-rows.ts";
import { HEAD_EPOCH, spec } from "./year.ts";

export const CACHE_DIR = join(tmpdir(), "slotwatch-bench-queries");

const MIGRATIONS = readdirSync(new URL("../../prisma/migrations", import.meta.url))
  .filter((name) => /^\d/.test(name))
  .sort()
  .map((name) => `../../prisma/migrations/${name}/migration.sql`);
/** A change to any of these makes a loaded year stale. */
const INPUTS = [
  ...MIGRATIONS,
  ...["columns", "vote-chunk", "rollup-chunk"].map((name) => `../../core/ledger/${name}.ts`),
  ...["year", "load-rows", "load-chunks", "load-rollups"].map((name) => `./${name}.ts`),
];

const readSource = (path: string) => readFileSync(new URL(path, import.meta.url), "utf8");

/** Runs the Postgres that keeps the year between runs. */
export async function withYearServer(directory: string, use: (serverUrl: string) => Promise<void>): Promise<void> {
  const stop = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop.abort());
  mkdirSync(directory, { recursive: true });
  const log = createLogger("bench", { logLevel: "warn", logFormat: "text" });
  const postgres = await startEmbeddedPostgres(directory, { log, signal: stop.signal });
  try {
    await use(postgres.url);
  } finally {
    stop.abort();
    await postgres.stopped;
  }
}

/** The URL of a database on this server that holds the year, which is loaded unless an earlier run has done so. */
export function loadedYear(serverUrl: string, report: (line: string) => void): Promise<string> {
  const version = INPUTS.reduce((hash, path) => hash.update(readSource(path)), createHash("sha256")).digest("hex");
  const url = new URL("/year", serverUrl).href;
  return withClient(serverUrl, async (admin) => {
    const { rows } = await admin.query<{ version: string | null }>(
      "SELECT shobj_description(oid, 'pg_database') AS version FROM pg_database WHERE datname = 'year'",
    );
    if (rows[0]?.version === version) return url;
    report("Loading a year of history, which takes a few minutes and is kept for later runs...");
    await admin.query("DROP DATABASE IF EXISTS year WITH (FORCE)");
    await admin.query("CREATE DATABASE year");
    await withClient(url, (client) => load(client, url));
    await admin.query(`COMMENT ON DATABASE year IS '${version}'`);
    return url;
  });
}

/** Indexes and foreign keys come after the rows, which is several times quicker. */
async function load(client: Connection, url: string): Promise<void> {
  const afterRows = /^(CREATE (UNIQUE )?INDEX|ALTER TABLE .* FOREIGN KEY) .*;$/gm;
  const migration = MIGRATIONS.map(readSource).join("\n");
  await client.query(migration.replace(afterRows, ""));
  const db = openDatabase(url, { connections: 2 });
  try {
    await loadRows(db);
    await client.query("SET maintenance_work_mem = '512MB'");
    for (const statement of migration.match(afterRows) ?? []) {
      await client.query(statement.startsWith("ALTER") ? statement.replace(/;$/, " NOT VALID") : statement);
    }
    await client.query("ANALYZE");
    await refreshStatistics({ db, spec }, { fromEpoch: 0, toEpoch: HEAD_EPOCH }, HEAD_EPOCH);
    await loadChunks(db);
    await loadRollups(db);
  } finally {
    await db.$disconnect();
  }
  await client.query("VACUUM ANALYZE");
}
