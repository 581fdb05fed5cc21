import { availableParallelism, totalmem } from "node:os";
import { resolve } from "node:path";
import { UserError } from "../../core/errors.ts";
import { resolveNetworkConfig } from "../../node/config/networks.ts";
import type { HistoryOptions } from "../../node/history/fill-history.ts";
import { readImportLayout } from "../../node/sources/files/import-layout.ts";
import { chooseHistory, NEEDS_NETWORK } from "./choose-history.ts";
import { chooseSource } from "./choose-source.ts";
import { lockDataDir } from "./data-dir.ts";
import type { HttpFlags } from "./flags/http.ts";
import type { MonitorFlags } from "./flags/monitor.ts";
import type { EngineFlags, HistoryFlags, ImportFlags, SourceFlags } from "./flags/node.ts";
import { DEFAULT_DATA_DIR, DEMO_DATA_DIR, type StorageFlags } from "./flags/storage.ts";
import { checkPortIsFree } from "./listen.ts";
import { checkHoldsIndex } from "./postgres/cluster.ts";
import { findFreePort } from "./postgres/embedded.ts";
import { prepareDatabase } from "./postgres/migrate.ts";
import type { SourceChoice } from "./roles/node.ts";
import { checkDatabaseUrl, checkRedis, describeIndex, readEngineSettings } from "./servers.ts";
import { chooseShards, type ShardFlags, type ShardsChoice } from "./shards/flags.ts";
import { startShards } from "./shards/start.ts";
import { Supervisor } from "./supervisor.ts";

interface Plan {
  /** The node runs if it has a source. */
  source?: SourceChoice;
  history?: HistoryOptions;
  retainDays?: number;
  /** Null turns collations off. */
  shards?: ShardsChoice | null;
  worker?: boolean;
  replayers?: number;
  monitor?: MonitorFlags;
  web?: HttpFlags;
}

export async function run(flags: SourceFlags & HistoryFlags & StorageFlags & HttpFlags & MonitorFlags): Promise<void> {
  return start(flags, { ...(await planNode(flags)), worker: true, monitor: flags, web: flags });
}

export async function importFiles(paths: string[], flags: ImportFlags & StorageFlags): Promise<void> {
  const found = await readImportLayout(paths);
  const layout = { ...found, config: (await resolveNetworkConfig(flags)) ?? found.config };
  const replayers = layout.eras.length > 0 ? (flags.replayers ?? defaultReplayers()) : 0;
  return start(flags, { source: { type: "files", layout }, worker: true, replayers });
}

/** Each replayer holds a beacon state of its own, as the node does, so each is allowed 8 GiB and a core. */
function defaultReplayers(): number {
  const statesThatFit = Math.floor(totalmem() / (8 * 2 ** 30));
  return Math.max(1, Math.min(availableParallelism(), statesThatFit) - 1);
}

export function serve(flags: StorageFlags & HttpFlags & MonitorFlags): Promise<void> {
  if (!flags.databaseUrl) checkHoldsIndex(flags.dataDir ?? DEFAULT_DATA_DIR);
  return start(flags, { monitor: flags, web: flags });
}

export async function runNodeOnly(flags: SourceFlags & HistoryFlags & StorageFlags): Promise<void> {
  return start(needingSharedDatabase(flags), await planNode(flags));
}

export function runWorkerOnly(flags: StorageFlags & MonitorFlags): Promise<void> {
  return start(needingSharedDatabase(flags), { worker: true, replayers: 1, monitor: flags });
}

export async function planNode(flags: SourceFlags & HistoryFlags & EngineFlags & ShardFlags): Promise<Plan> {
  const source = await chooseSource(flags);
  const history = await chooseHistory(flags, source);
  if (source.type === "demo" && flags.executionEndpoint) throw new UserError(`--execution-endpoint ${NEEDS_NETWORK}`);
  return {
    source,
    retainDays: flags.retainDays,
    shards: chooseShards(flags, { isDemo: source.type === "demo" }),
    history,
  };
}

/**
 * A command starts a monitor if it is given a validator list or an alerts file. An admin token alone starts a monitor
 * only in `run`: otherwise another command may have those files, and two monitors must agree on them.
 */
export async function planMonitor(flags: MonitorFlags, { isWholeInstallation }: { isWholeInstallation: boolean }) {
  const { validatorMonitorFile: listFile, alertsFile, adminToken } = flags;
  if (flags.disableMonitor) return null;
  if (!listFile && !alertsFile && !(adminToken && isWholeInstallation)) return null;
  const { readAlertsFile, readListFile } = await import("./monitor/files.ts");
  if (listFile) await readListFile(listFile);
  if (alertsFile) await readAlertsFile(alertsFile);
  return { listFile, alertsFile, trackingThreshold: flags.validatorMonitorIndividualTrackingThreshold };
}

function needingSharedDatabase(flags: StorageFlags): StorageFlags {
  if (flags.databaseUrl) return flags;
  throw new UserError("--database-url is needed: roles in separate commands cannot share the embedded Postgres");
}

/** Cheap checks come first, so that a mistake is refused before anything is started or written. */
async function start(
  flags: StorageFlags & EngineFlags,
  { source, history, retainDays, shards, worker, replayers = 0, monitor, web }: Plan,
): Promise<void> {
  const { redisUrl } = flags;
  const engine = await readEngineSettings(flags);
  if (flags.databaseUrl) checkDatabaseUrl(flags.databaseUrl);
  if (redisUrl) await checkRedis(redisUrl);
  if (web) await checkPortIsFree(web);
  const monitorPlan = monitor && (await planMonitor(monitor, { isWholeInstallation: Boolean(source) }));

  await using cleanup = new AsyncDisposableStack();
  const dataDirName = flags.dataDir || (source?.type === "demo" ? DEMO_DATA_DIR : DEFAULT_DATA_DIR);
  const dataDir = resolve(dataDirName);
  if (source || !flags.databaseUrl) cleanup.defer(lockDataDir(dataDirName));
  const supervisor = cleanup.use(new Supervisor(flags));

  const databaseUrl =
    flags.databaseUrl || (await supervisor.start("postgres", { dataDir, port: await findFreePort() }).ready);
  const indexLocation = describeIndex(flags, dataDirName);
  await prepareDatabase(databaseUrl, indexLocation);

  const persistent = source?.type !== "files";
  if (worker) supervisor.start("worker", { databaseUrl, redisUrl });
  for (let count = 0; count < replayers; count++) supervisor.start("replayer", { databaseUrl, redisUrl });
  if (monitorPlan) supervisor.start("monitor", { ...monitorPlan, databaseUrl, redisUrl });
  const node =
    source &&
    supervisor.start("node", {
      source,
      history,
      retainDays,
      engine,
      dataDir,
      databaseUrl,
      redisUrl,
      indexLocation,
      persistent,
    });
  if (node && shards !== undefined)
    await startShards(supervisor, node, shards, { databaseUrl, redisUrl, indexLocation });
  if (web) {
    // The node is ready once it has checked that the index holds its chain, so a wrong chain is never served.
    await node?.ready;
    supervisor.start("web", { ...web, databaseUrl, redisUrl });
  }

  if (persistent) supervisor.keepRunning();
  const outcome = await supervisor.finished;
  if (outcome === "interrupted" && !persistent) {
    throw new UserError("interrupted; what was indexed is kept, and the same command goes on from there");
  }
}
