import { execFileSync } from "node:child_process";
import { chmodSync, existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { cpus, tmpdir, totalmem } from "node:os";
import { join } from "node:path";
import { clusterDirectory } from "../apps/cli/postgres/cluster.ts";
import { startEmbeddedPostgres } from "../apps/cli/postgres/embedded.ts";
import { type Database, openDatabase } from "../core/db/client.ts";
import { createLogger } from "../core/log.ts";
import { runProgram } from "./programs.ts";

const CACHE = join(tmpdir(), "slotwatch-bench");

/** Making a chain takes longer than importing it, so it is kept. `program` gets the folder to fill, and then `args`. */
export async function cachedFolder(name: string, program: string, args: readonly number[]): Promise<string> {
  const [folder, draft] = [join(CACHE, name), join(CACHE, `${name}.draft`)];
  if (existsSync(folder)) return folder;
  console.log(`Making ${folder}...`);
  rmSync(draft, { recursive: true, force: true });
  mkdirSync(draft, { recursive: true });
  await runProgram(program, [draft, ...args]);
  renameSync(draft, folder);
  return folder;
}

export interface Workbench extends AsyncDisposable {
  scratch: string;
  databaseUrl: string;
  db: Database;
  postgresPid: number;
}

/**
 * A scratch folder beside the cache, so that files can be linked from there, and a Postgres in it.
 * It is empty, or else a copy of the data directory `original`.
 */
export async function openWorkbench(original?: string): Promise<Workbench> {
  await using cleanup = new AsyncDisposableStack();
  mkdirSync(CACHE, { recursive: true });
  const scratch = mkdtempSync(join(CACHE, "run-"));
  cleanup.defer(() => rmSync(scratch, { recursive: true, force: true }));
  // Node's own copy would not keep the cluster's owner.
  if (original) execFileSync("cp", ["-a", `${original}/.`, scratch]);
  chmodSync(scratch, 0o755);

  const stop = new AbortController();
  const log = createLogger("postgres", { logLevel: "warn", logFormat: "text" });
  const postgres = await startEmbeddedPostgres(scratch, { log, signal: stop.signal });
  cleanup.defer(() => {
    stop.abort();
    return postgres.stopped;
  });
  const db = cleanup.adopt(openDatabase(postgres.url, { connections: 2 }), (client) => client.$disconnect());
  const postgresPid = Number.parseInt(readFileSync(join(clusterDirectory(scratch), "postmaster.pid"), "utf8"), 10);
  const opened = cleanup.move();
  return { scratch, databaseUrl: postgres.url, db, postgresPid, [Symbol.asyncDispose]: () => opened.disposeAsync() };
}

export function describeHardware(): string {
  return `${cpus().length} x ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB`;
}

export function printFigures(figures: object, asJson: boolean): void {
  if (asJson) console.log(JSON.stringify(figures));
  else for (const [name, value] of Object.entries(figures)) console.log(`${name.padEnd(42)}${JSON.stringify(value)}`);
}
