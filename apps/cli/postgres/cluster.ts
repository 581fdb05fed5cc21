import { spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import {
  chownSync,
  existsSync,
  mkdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describeError, UserError } from "../../../core/errors.ts";
import { isRunning } from "../data-dir.ts";
import { type Account, type Binaries, commandLine } from "./binaries.ts";

export const HOST = "127.0.0.1";
const SUPERUSER = "slotwatch";
const PASSWORD_FILE = "slotwatch-password";
const PID_FILE = "postmaster.pid";
const LEFTOVER_TIMEOUT_MS = 60_000;

export function clusterDirectory(dataDir: string): string {
  return join(dataDir, "postgres");
}

export function checkHoldsIndex(dataDir: string): void {
  if (existsSync(clusterDirectory(dataDir))) return;
  throw new UserError(`--data-dir ${dataDir} holds no index; import a chain into it first, or pass --database-url`);
}

/** The URL of the data directory's Postgres, or null if it is not running. */
export function embeddedDatabaseUrl(dataDir: string): string | null {
  const directory = clusterDirectory(dataDir);
  const server = readPidFile(directory);
  if (!server || !isRunning(server.pid)) return null;
  return `postgresql://${SUPERUSER}:${readFileSync(join(directory, PASSWORD_FILE), "utf8")}@${HOST}:${server.port}/postgres`;
}

function readPidFile(directory: string): { pid: number; port: number } | null {
  const path = join(directory, PID_FILE);
  const [pid, , , port] = existsSync(path) ? readFileSync(path, "utf8").split("\n").map(Number) : [];
  return pid && pid > 0 ? { pid, port: port ?? 0 } : null;
}

/** Runs initdb in a scratch folder and renames it, so an interrupted first start leaves no half-made cluster. */
export function createCluster(directory: string, binaries: Binaries, account: Account): void {
  const scratch = `${directory}.new`;
  rmSync(scratch, { recursive: true, force: true, maxRetries: 20 });
  mkdirSync(scratch, { mode: 0o700 });
  const [passwordFile, cluster] = [join(scratch, PASSWORD_FILE), join(scratch, "cluster")];
  writeFileSync(passwordFile, randomBytes(24).toString("hex"), { mode: 0o600, flush: true });
  if (account.ids) for (const path of [scratch, passwordFile]) chownSync(path, account.ids.uid, account.ids.gid);

  const flags = [
    `--username=${SUPERUSER}`,
    `--pwfile=${passwordFile}`,
    "--auth=scram-sha-256",
    "--encoding=UTF8",
    "--locale=C",
  ];
  const { status, stderr, error } = spawnSync(
    ...commandLine(account, [binaries.initdb, `--pgdata=${cluster}`, ...flags]),
  );
  if (status !== 0)
    throw new UserError(`cannot create the embedded Postgres in ${directory}: ${describeError(error ?? stderr)}`);
  renameSync(passwordFile, join(cluster, PASSWORD_FILE));
  renameSync(cluster, directory);
  rmSync(scratch, { recursive: true });
}

/** The data directory's lock is ours, so a Postgres that still runs in it was left by a slotwatch that was killed. */
export async function stopLeftover(directory: string): Promise<void> {
  const pid = readPidFile(directory)?.pid;
  if (pid && isRunning(pid)) {
    // The pid may have been reused by an unrelated process, so it is not signalled. Postgres checks the pid file.
    if (!worksIn(pid, directory)) return;
    process.kill(pid, "SIGINT");
    const deadline = Date.now() + LEFTOVER_TIMEOUT_MS;
    while (isRunning(pid)) {
      if (Date.now() > deadline) throw new UserError(`an earlier Postgres (process ${pid}) still runs in ${directory}`);
      await sleep(50);
    }
  }
  // Postgres would mistake a killed server that is still a zombie for a running server, and refuse to start.
  rmSync(join(directory, PID_FILE), { force: true });
}

function worksIn(pid: number, directory: string): boolean {
  try {
    return readlinkSync(`/proc/${pid}/cwd`) === realpathSync(directory);
  } catch {
    return false;
  }
}
