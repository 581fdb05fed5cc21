import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { UserError } from "../../core/errors.ts";
import { readFolderLayout } from "../../node/sources/folder-layout.ts";
import { chooseSource } from "./choose-source.ts";
import { lockDataDir } from "./data-dir.ts";
import { DEFAULT_DATA_DIR, DEMO_DATA_DIR, type HttpFlags, type SourceFlags, type StorageFlags } from "./flags.ts";
import { checkPortIsFree } from "./listen.ts";
import { prepareDatabase } from "./postgres/migrate.ts";
import type { SourceChoice } from "./roles/node.ts";
import { checkRedis, checkUrl } from "./servers.ts";
import { Supervisor } from "./supervisor.ts";

interface Plan {
  /** The node runs if it has a source. */
  source?: SourceChoice;
  worker?: boolean;
  web?: HttpFlags;
}

export async function run(flags: SourceFlags & StorageFlags & HttpFlags): Promise<void> {
  return start(flags, { source: await chooseSource(flags), worker: true, web: flags });
}

export async function importChain(directory: string, flags: StorageFlags): Promise<void> {
  const layout = await readFolderLayout(directory);
  return start(flags, { source: { type: "folder", layout }, worker: true });
}

export function serve(flags: StorageFlags & HttpFlags): Promise<void> {
  const dataDir = flags.dataDir || DEFAULT_DATA_DIR;
  if (!flags.databaseUrl && !existsSync(join(dataDir, "postgres"))) {
    throw new UserError(
      `--data-dir ${dataDir} holds no index to serve; import a chain into it first, or pass --database-url`,
    );
  }
  return start({ ...flags, redisUrl: "" }, { web: flags });
}

export async function runNodeOnly(flags: SourceFlags & StorageFlags): Promise<void> {
  return start(needingSharedDatabase(flags), { source: await chooseSource(flags) });
}

export function runWorkerOnly(flags: StorageFlags): Promise<void> {
  return start(needingSharedDatabase(flags), { worker: true });
}

function needingSharedDatabase(flags: StorageFlags): StorageFlags {
  if (flags.databaseUrl) return flags;
  throw new UserError("--database-url is needed: roles in separate commands cannot share the embedded Postgres");
}

/** Cheap checks come first, so that a mistake is refused before anything is started or written. */
async function start(flags: StorageFlags, { source, worker, web }: Plan): Promise<void> {
  const { logLevel, logFormat } = flags;
  const redisUrl = flags.redisUrl || undefined;
  if (flags.databaseUrl) checkUrl("--database-url", flags.databaseUrl, ["postgres", "postgresql"]);
  if (redisUrl) await checkRedis(redisUrl);
  if (web) await checkPortIsFree(web);

  await using cleanup = new AsyncDisposableStack();
  const dataDirName = flags.dataDir || (source?.type === "demo" ? DEMO_DATA_DIR : DEFAULT_DATA_DIR);
  const dataDir = resolve(dataDirName);
  if (source || !flags.databaseUrl) cleanup.defer(lockDataDir(dataDirName));
  const supervisor = cleanup.use(new Supervisor({ logLevel, logFormat }));

  const databaseUrl = flags.databaseUrl || (await supervisor.start("postgres", { dataDir }).ready);
  const indexLocation = flags.databaseUrl ? "the database at --database-url" : `--data-dir ${dataDirName}`;
  await prepareDatabase(databaseUrl, indexLocation);

  const persistent = source?.type !== "folder";
  if (worker) supervisor.start("worker", { databaseUrl, redisUrl });
  const node =
    source && supervisor.start("node", { source, dataDir, databaseUrl, redisUrl, indexLocation, persistent });
  if (web) {
    // The node has checked by then that this is its chain, so another chain is never served by mistake.
    await node?.ready;
    supervisor.start("web", { host: web.host, port: web.port, databaseUrl });
  }

  const outcome = await supervisor.finished;
  if (outcome === "interrupted" && !persistent) {
    throw new UserError("interrupted; what was indexed is kept, and the same command goes on from there");
  }
}
