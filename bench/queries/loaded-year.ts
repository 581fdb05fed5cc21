import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { openDatabase } from "../../core/db/client.ts";
import { QuietClient } from "../../core/db/quiet-client.ts";
import { refreshStatistics } from "../../worker/canonical/statistics.ts";
import { loadChunks } from "./load-chunks.ts";
import { loadRollups } from "./load-rollups.ts";
import { loadRows } from "./load-rows.ts";
import { HEAD_EPOCH, spec } from "./year.ts";

const MIGRATION = "../../prisma/migrations/0001_init/migration.sql";
/** A change to any of these makes a loaded year stale. */
const INPUTS = [
  MIGRATION,
  ...["columns", "vote-chunk", "rollup-chunk"].map((name) => `../../core/ledger/${name}.ts`),
  ...["year", "load-rows", "load-chunks", "load-rollups"].map((name) => `./${name}.ts`),
];

const readSource = (path: string) => readFileSync(new URL(path, import.meta.url), "utf8");

async function withClient<T>(connectionString: string, use: (client: QuietClient) => Promise<T>): Promise<T> {
  const client = new QuietClient({ connectionString });
  await client.connect();
  try {
    return await use(client);
  } finally {
    await client.end();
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
async function load(client: QuietClient, url: string): Promise<void> {
  const afterRows = /^(CREATE (UNIQUE )?INDEX|ALTER TABLE .* FOREIGN KEY) .*;$/gm;
  const migration = readSource(MIGRATION);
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
