import { accessSync, constants, existsSync, statfsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { describeError } from "../../../core/errors.ts";
import type { HttpFlags } from "../flags/http.ts";
import { checkPortIsFree } from "../listen.ts";
import { checkWeb } from "../maintenance/health.ts";
import { broken, good, type Outcome } from "./line.ts";

const GIB = 2 ** 30;
/** The embedded Postgres's write-ahead log alone may take 1 GiB, and a mainnet state a good part of the rest. */
const MIN_ROOM = 2 * GIB;

export function examineDisk(dataDir: string, minRoom = MIN_ROOM): Outcome {
  let nearest = resolve(dataDir);
  while (!existsSync(nearest)) nearest = dirname(nearest);
  const name = `--data-dir ${dataDir}`;
  if (!statSync(nearest).isDirectory()) return broken(`${name}: ${nearest} is not a directory; pass another`);
  try {
    accessSync(nearest, constants.R_OK | constants.W_OK | constants.X_OK);
  } catch (error) {
    return broken(`${name} cannot be written (${describeError(error)}); change its owner, or pass another`);
  }
  const { bavail, bsize, files, ffree } = statfsSync(nearest);
  const room = `${((bavail * bsize) / GIB).toFixed(1)} GiB free`;
  if (bavail * bsize < minRoom) return broken(`${name} has only ${room}; make room, or move it to a larger disk`);
  // A file system that makes inodes as it goes reports none at all.
  if (files > 0 && ffree === 0) return broken(`${name} has ${room} but no free inode; delete files on that disk`);
  return good(`${name} ${nearest === resolve(dataDir) ? "can be written" : "can be made"}, and has ${room}`);
}

/** `isRunning` says that a slotwatch has the data directory, and so may be what holds the port. */
export async function examinePort(flags: Pick<HttpFlags, "host" | "port">, isRunning: boolean): Promise<Outcome> {
  const address = `${flags.host} port ${flags.port}`;
  const problem = await checkPortIsFree(flags).then(() => null, describeError);
  if (problem === null) return good(`the explorer can listen on ${address}`);
  if (!isRunning) return broken(`${problem}; pass another --host or --port`);
  return checkWeb(flags).then(
    () => good(`the running slotwatch answers on ${address}`),
    (error) => broken(`${problem}, and ${describeError(error)}; see the log of the running slotwatch`),
  );
}
