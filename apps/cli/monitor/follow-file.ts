import { stat } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { describeError } from "../../../core/errors.ts";
import type { RoleContext } from "../roles/context.ts";

const POLL_MS = 500;

/** Polled, since editors and Kubernetes replace a file and so escape a watch on it. */
async function versionOf(path: string): Promise<string> {
  const found = await stat(path).catch(() => null);
  return found ? [found.ino, found.size, found.mtimeMs, found.ctimeMs].join() : "missing";
}

/** Reads a file now, and again whenever it has changed and come to rest. A bad version leaves the last good one. */
export async function followFile<T>(
  path: string,
  read: (path: string) => Promise<T>,
  { log, signal }: RoleContext,
): Promise<() => T> {
  let readVersion = await versionOf(path);
  let content = await read(path);
  const follow = async () => {
    for (let seen = readVersion; await sleep(POLL_MS, true, { signal }).catch(() => false); ) {
      const before = seen;
      seen = await versionOf(path);
      if (seen !== before || seen === readVersion) continue;
      readVersion = seen;
      try {
        content = await read(path);
        log.info(`${path} has changed, and is read again`);
      } catch (error) {
        log.error(`${describeError(error)}. What the file said before stays in force.`);
      }
    }
  };
  void follow();
  return () => content;
}
