import { spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { required, UserError } from "../../../core/errors.ts";
import type { Logger } from "../../../core/log.ts";
import { checkPortIsFree } from "../listen.ts";
import { type Account, chooseAccount, commandLine, findBinaries, idsForRoot } from "./binaries.ts";
import { clusterDirectory, createCluster, embeddedDatabaseUrl, HOST, stopLeftover } from "./cluster.ts";

const SETTINGS = {
  listen_addresses: HOST,
  unix_socket_directories: "",
  // The default of 100 is too few for a replayer on each core of a large machine.
  max_connections: "400",
  shared_buffers: "256MB",
  max_wal_size: "1GB",
  // Compiling a plan costs more than any of our short queries takes.
  jit: "off",
  random_page_cost: "1.1",
};
/** The backends of a killed server take a moment to go, and a new one refuses to start until they have. */
const START_ATTEMPTS = 20;
const START_PAUSE_MS = 250;

interface Dependencies {
  log: Logger;
  signal: AbortSignal;
}

export interface EmbeddedPostgres {
  url: string;
  /** Resolves once `signal` has stopped the server. Until then it is started again whenever it ends. */
  stopped: Promise<void>;
}

/** Runs Postgres in the data directory, on loopback and with a password of its own. */
export async function startEmbeddedPostgres(
  dataDir: string,
  dependencies: Dependencies,
  fixedPort?: number,
): Promise<EmbeddedPostgres> {
  const directory = clusterDirectory(dataDir);
  const binaries = await findBinaries(dataDir);
  dependencies.log.debug(`the embedded Postgres is ${binaries.postgres}`);
  const account = chooseAccount(idsForRoot(directory), binaries, dataDir);
  if (!existsSync(directory)) createCluster(directory, binaries, account);
  const port = fixedPort ?? (await findFreePort());
  const settings = Object.entries({ ...SETTINGS, port }).flatMap(([name, value]) => ["-c", `${name}=${value}`]);
  const start = () => startServer(directory, account, [binaries.postgres, "-D", directory, ...settings], dependencies);

  const keepRunning = async (first: Server) => {
    await first.exited;
    while (!dependencies.signal.aborted) {
      dependencies.log.warn("the embedded Postgres ended; starting it again");
      await (await start()).exited;
    }
  };
  const stopped = keepRunning(await start());
  return { url: required(embeddedDatabaseUrl(dataDir), "the embedded Postgres's address"), stopped };
}

export function findFreePort(): Promise<number> {
  return checkPortIsFree({ host: HOST, port: 0 });
}

interface Server {
  exited: Promise<unknown>;
}

async function startServer(
  directory: string,
  account: Account,
  words: string[],
  { log, signal }: Dependencies,
): Promise<Server> {
  for (let attempt = 1; ; attempt++) {
    await stopLeftover(directory);
    signal.throwIfAborted();
    const [command, args, options] = commandLine(account, words);
    const child = spawn(command, args, { ...options, stdio: ["ignore", "ignore", "pipe"] });
    // SIGINT is Postgres's fast shutdown: it ends the sessions and writes a checkpoint.
    const stop = () => child.kill("SIGINT");
    signal.addEventListener("abort", stop);
    const exited = new Promise((resolve) => child.on("exit", resolve).on("error", resolve));
    exited.then(() => signal.removeEventListener("abort", stop));

    const accepting = Promise.withResolvers<true>();
    let problem = "it gave no reason";
    createInterface(child.stderr).on("line", (line) => {
      log.debug(line);
      if (line.includes("ready to accept connections")) accepting.resolve(true);
      problem = /(?:FATAL|PANIC):\s+(.*)/.exec(line)?.[1] ?? problem;
    });
    if (await Promise.race([accepting.promise, exited.then(() => false)])) return { exited };
    if (attempt === START_ATTEMPTS)
      throw new UserError(`the embedded Postgres in ${directory} does not start: ${problem}`);
    await sleep(START_PAUSE_MS);
  }
}
