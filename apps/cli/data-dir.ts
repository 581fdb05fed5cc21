import { existsSync, linkSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describeError, hasErrorCode, UserError } from "../../core/errors.ts";

const LOCK_FILE = "slotwatch.lock";

/** Creates the data directory if need be and locks it. Returns the function that releases the lock. */
export function lockDataDir(directory: string): () => void {
  const lock = join(directory, LOCK_FILE);
  const claim = `${lock}.${process.pid}`;
  try {
    mkdirSync(directory, { recursive: true });
    // The lock file is written under another name and then hard-linked, so no process ever reads it empty.
    writeFileSync(claim, identify(process.pid));
    try {
      if (!tryLink(claim, lock)) {
        refuseIfHeld(directory);
        rmSync(lock, { force: true });
        if (!tryLink(claim, lock)) throw new UserError(`--data-dir ${directory} is in use by another slotwatch`);
      }
    } finally {
      rmSync(claim);
    }
  } catch (error) {
    throw error instanceof UserError
      ? error
      : new UserError(`--data-dir ${directory} cannot be used: ${describeError(error)}`);
  }
  return () => rmSync(lock, { force: true });
}

function tryLink(from: string, to: string): boolean {
  try {
    linkSync(from, to);
    return true;
  } catch (error) {
    if (hasErrorCode(error, "EEXIST")) return false;
    throw error;
  }
}

function refuseIfHeld(directory: string): void {
  const pid = findLockHolder(directory);
  if (pid) throw new UserError(`--data-dir ${directory} is in use by another slotwatch (process ${pid})`);
}

/** The process id of another slotwatch that holds the directory's lock, or null. Changes nothing. */
export function findLockHolder(directory: string): number | null {
  const lock = join(directory, LOCK_FILE);
  const holder = existsSync(lock) ? readFileSync(lock, "utf8") : "";
  const pid = Number.parseInt(holder, 10);
  return pid > 0 && pid !== process.pid && isRunning(pid) && identify(pid) === holder ? pid : null;
}

export function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    return hasErrorCode(error, "EPERM");
  }
  return procStat(pid)[0] !== "Z";
}

/** Process ids are reused after a crash or a reboot, so on Linux the lock also has the process's start time. */
function identify(pid: number): string {
  return `${pid} ${procStat(pid)[19] ?? ""}\n`;
}

/** The fields of /proc/PID/stat that follow the command name. Index 0 is the state, and 19 the start time. */
function procStat(pid: number): string[] {
  const path = `/proc/${pid}/stat`;
  return existsSync(path) ? (readFileSync(path, "utf8").split(") ").at(-1) ?? "").split(" ") : [];
}
