import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type pg from "pg";
import { toHex } from "../../../core/bytes.ts";
import { openDatabase } from "../../../core/db/client.ts";
import { withClient } from "../../../core/db/connection.ts";
import { describeError } from "../../../core/errors.ts";
import { type Notice, readNotices } from "../../../core/index/processes.ts";
import type { Network } from "../../../node/config/networks.ts";
import { toRawConfig } from "../../../node/config/raw-config.ts";
import type { StorageFlags } from "../flags/storage.ts";
import { findPackagedPrograms } from "../postgres/binaries.ts";
import { checkServer } from "../postgres/check-server.ts";
import { clusterDirectory, embeddedDatabaseUrl } from "../postgres/cluster.ts";
import { findInstalledPostgres, POSTGRES_MAJOR } from "../postgres/installed.ts";
import { type SchemaVersion, schemaVersionOf } from "../postgres/migrate.ts";
import { checkDatabaseUrl, describeIndex } from "../servers.ts";
import { type ClockReading, readDatabaseClock } from "./clock.ts";
import { broken, good, type Outcome, unknown } from "./line.ts";

export interface IndexedChain extends Network {
  indexId: string;
  demo: boolean;
  headSlot: number | null;
}

export interface DatabaseReport {
  outcomes: Outcome[];
  /** Null if the index is empty, and absent if it could not be read. */
  chain?: IndexedChain | null;
  clock?: ClockReading;
  /** The notices of the running slotwatch. `p2pAddresses` are the addresses that its node listens on. */
  notices?: Notice[];
  p2pAddresses?: string[];
}

const OLDEST_MAJOR = 15;
const TIMEOUT_MS = 10_000;

/** Checks the database without changing it. A stopped embedded Postgres is not started, as that writes files. */
export async function examineDatabase(flags: StorageFlags, dataDir: string): Promise<DatabaseReport> {
  if (flags.databaseUrl) checkDatabaseUrl(flags.databaseUrl);
  const url = flags.databaseUrl || embeddedDatabaseUrl(dataDir);
  if (!url) return examineStoppedCluster(dataDir);
  const location = describeIndex(flags, dataDir);
  const config = { connectionString: url, connectionTimeoutMillis: TIMEOUT_MS, query_timeout: TIMEOUT_MS };
  const report: DatabaseReport = { outcomes: [] };
  let isCurrent = false;
  try {
    await withClient(config, async (client) => {
      report.clock = await readDatabaseClock(client);
      await checkServer(client, location);
      const schema = await schemaVersionOf(client);
      const server = await examineServer(client, flags.databaseUrl ? "--database-url" : "the embedded one", schema);
      report.outcomes.push(server, describeSchema(schema));
      if (schema.unknown.length === 0)
        report.chain = schema.applied.length > 0 ? await readChain(client, location) : null;
      isCurrent = schema.pending.length + schema.unknown.length === 0;
    });
  } catch (error) {
    const remedy = flags.databaseUrl ? "check --database-url, and that the server runs" : "restart slotwatch";
    // An error that names the location is from our own checks, and already says what to do.
    const text = describeError(error);
    report.outcomes.push(broken(text.includes(location) ? text : `cannot read ${location}: ${text}; ${remedy}`));
  }
  return isCurrent ? { ...report, ...(await readRunning(url)) } : report;
}

async function examineStoppedCluster(dataDir: string): Promise<DatabaseReport> {
  if (!findInstalledPostgres()) await findPackagedPrograms();
  const directory = clusterDirectory(dataDir);
  if (!existsSync(directory)) {
    return { outcomes: [good(`the embedded Postgres ${POSTGRES_MAJOR} will be made in ${directory}`)], chain: null };
  }
  const versionFile = join(directory, "PG_VERSION");
  const version = existsSync(versionFile) ? readFileSync(versionFile, "utf8").trim() : null;
  if (version === `${POSTGRES_MAJOR}`) {
    const advice = "try again while slotwatch runs, or see `slotwatch db inspect`";
    return { outcomes: [unknown(`the embedded Postgres ${version} is stopped, so its index was not read; ${advice}`)] };
  }
  const problem = version ? `is of Postgres ${version}, not ${POSTGRES_MAJOR}` : "has no PG_VERSION, so it is damaged";
  return { outcomes: [broken(`${directory} ${problem}; restore a backup, or use another --data-dir`)] };
}

interface ServerRow {
  major: number;
  is_read_only: boolean;
  may_create: boolean;
  has_trigrams: boolean;
}

async function examineServer(client: pg.Client, name: string, { pending }: SchemaVersion): Promise<Outcome> {
  const { rows } = await client.query<ServerRow>(`SELECT current_setting('server_version_num')::int / 10000 AS major,
    current_setting('transaction_read_only')::boolean AS is_read_only,
    has_schema_privilege('public', 'CREATE') AS may_create,
    EXISTS (SELECT FROM pg_available_extensions WHERE name = 'pg_trgm') AS has_trigrams`);
  const [{ major, is_read_only, may_create, has_trigrams }] = rows as [ServerRow];
  const server = `Postgres ${major} (${name})`;
  if (major < OLDEST_MAJOR) return broken(`${server} is too old; use version ${OLDEST_MAJOR} or later`);
  if (is_read_only) return broken(`${server} is read-only; point at the primary, with a login that may write`);
  if (!may_create) return broken(`${server} lets this login create no tables; use the login that owns the database`);
  if (!has_trigrams && pending.length > 0) return broken(`${server} lacks pg_trgm; install Postgres's contrib package`);
  return good(`${server} answers`);
}

function describeSchema({ applied, pending, unknown: [foreign] }: SchemaVersion): Outcome {
  if (foreign) return broken(`a newer slotwatch or another program made it (${foreign}); upgrade, or use another`);
  if (applied.length === 0) return good("it has no tables yet; the first start makes them");
  if (pending.length > 0) return good(`its schema is older; the next start applies ${pending.join(", ")}`);
  return good(`its schema is current (${applied.at(-1)})`);
}

interface ChainRow {
  index_id: string;
  spec: unknown;
  demo: IndexedChain["demo"];
  genesis_time: string;
  genesis_validators_root: Uint8Array;
  slot: number | null;
}

/** Uses raw SQL and only the first release's columns, as the schema may be older than the Prisma client. */
async function readChain(client: pg.Client, location: string): Promise<IndexedChain | null> {
  const query =
    "SELECT index_id, spec, demo, genesis_time, genesis_validators_root, (SELECT slot FROM head) FROM chain";
  const [row] = (await client.query<ChainRow>(query)).rows;
  if (!row) return null;
  return {
    config: toRawConfig(location, row.spec),
    genesisTime: Number(row.genesis_time),
    genesisValidatorsRoot: toHex(row.genesis_validators_root),
    indexId: row.index_id,
    demo: row.demo,
    headSlot: row.slot,
  };
}

async function readRunning(url: string): Promise<Pick<DatabaseReport, "notices" | "p2pAddresses">> {
  const db = openDatabase(url, { connections: 1 });
  try {
    return { notices: await readNotices(db), p2pAddresses: (await db.p2pNode.findFirst())?.addresses ?? [] };
  } finally {
    await db.$disconnect();
  }
}
