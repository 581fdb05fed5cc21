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

export const SUPERUSER = "slotwatch";
const PASSWORD_FILE = "slotwatch-password";
const LEFTOVER_TIMEOUT_MS = 60_000;

/** Makes the cluster's files if they are missing, and returns its password. */
export function ensureCluster(directory: string, binaries: Binaries, account: Account): string {
  if (!existsSync(directory)) createCluster(directory, binaries, account);
  return readFileSync(join(directory, PASSWORD_FILE), "utf8");
}

/** In a scratch folder that is then renamed, so that a first start that is cut short leaves no half cluster. */
function createCluster(directory: string, binaries: Binaries, account: Account): void {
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
  const pidFile = join(directory, "postmaster.pid");
  if (!existsSync(pidFile)) return;
  const pid = Number.parseInt(readFileSync(pidFile, "utf8"), 10);
  if (pid > 0 && isRunning(pid)) {
    // Without proof that the id has not been reused, the process is left alone, and Postgres judges the file itself.
    if (!worksIn(pid, directory)) return;
    process.kill(pid, "SIGINT");
    const deadline = Date.now() + LEFTOVER_TIMEOUT_MS;
    while (isRunning(pid)) {
      if (Date.now() > deadline) throw new UserError(`an earlier Postgres (process ${pid}) still runs in ${directory}`);
      await sleep(50);
    }
  }
  // Postgres takes a killed server that has not been reaped yet for a live one.
  rmSync(pidFile, { force: true });
}

function worksIn(pid: number, directory: string): boolean {
  try {
    return readlinkSync(`/proc/${pid}/cwd`) === realpathSync(directory);
  } catch {
    return false;
  }
}
