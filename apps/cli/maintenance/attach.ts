import { resolve } from "node:path";
import { type Database, openDatabase } from "../../../core/db/client.ts";
import { UserError } from "../../../core/errors.ts";
import { lockDataDir } from "../data-dir.ts";
import { DEFAULT_DATA_DIR, type StorageFlags } from "../flags/storage.ts";
import { checkHoldsIndex, embeddedDatabaseUrl } from "../postgres/cluster.ts";
import { findFreePort } from "../postgres/embedded.ts";
import { readSchemaVersion } from "../postgres/migrate.ts";
import { checkDatabaseUrl, describeIndex } from "../servers.ts";
import { Supervisor } from "../supervisor.ts";

export interface Attached {
  url: string;
  /** The index as the user named it, for messages. */
  location: string;
}

/** For commands that work beside a running slotwatch. If none runs, the embedded Postgres is started for as long as it takes. */
export async function withDatabase<T>(flags: StorageFlags, use: (database: Attached) => Promise<T>): Promise<T> {
  const dataDir = flags.dataDir ?? DEFAULT_DATA_DIR;
  const location = describeIndex(flags, dataDir);
  if (flags.databaseUrl) checkDatabaseUrl(flags.databaseUrl);
  else checkHoldsIndex(dataDir);
  const running = flags.databaseUrl ?? embeddedDatabaseUrl(dataDir);
  if (running) return use({ url: running, location });

  await using cleanup = new AsyncDisposableStack();
  cleanup.defer(lockDataDir(dataDir));
  const supervisor = cleanup.use(new Supervisor(flags));
  const url = await supervisor.start("postgres", { dataDir: resolve(dataDir), port: await findFreePort() }).ready;
  const interrupted = supervisor.finished.then(() => Promise.reject(new UserError("interrupted")));
  return await Promise.race([use({ url, location }), interrupted]);
}

/** The same, for a database whose tables are this version's. Nothing is migrated behind the user's back. */
export function withCurrentDatabase<T>(
  flags: StorageFlags,
  use: (db: Database, database: Attached) => Promise<T>,
): Promise<T> {
  return withDatabase(flags, async (database) => {
    const { applied, pending, unknown } = await readSchemaVersion(database.url, database.location);
    if (applied.length === 0) throw new UserError(`${database.location} holds no index`);
    if (unknown.length > 0) throw new UserError(`${database.location} was made by a newer slotwatch`);
    if (pending.length > 0)
      throw new UserError(`${database.location} is of an older version; run \`slotwatch db migrate\``);
    const db = openDatabase(database.url, { connections: 2 });
    return use(db, database).finally(() => db.$disconnect());
  });
}
