import { execFileSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "yaml";
import { chooseAccount, commandLine, idsForRoot } from "../../apps/cli/postgres/binaries.ts";
import { findFreePort } from "../../apps/cli/postgres/embedded.ts";
import { scratchDir } from "../support/scratch.ts";
import { runSlotwatch, spawnSlotwatch, waitFor } from "../support/slotwatch.ts";

const COMPOSE = [["docker", "compose"], ["docker-compose"]].find(
  ([command, ...words]) => spawnSync(command, [...words, "version"]).status === 0,
);
/** The embedded Postgres has no pg_dump, so this takes the system's. */
const POSTGRES_BIN = spawnSync("pg_config", ["--bindir"], { encoding: "utf8" }).stdout?.trim() ?? "";
export const LACKS_COMPOSE = !process.env.CI && !(COMPOSE && existsSync(join(POSTGRES_BIN, "initdb")));

/** What Compose makes of the file, given these variables and no .env. */
export function composeConfig(variables) {
  const [command, ...words] = COMPOSE;
  const args = [...words, "--file", "docker-compose.yml", "--env-file", ".env.example", "config"];
  const { status, stdout, stderr } = spawnSync(command, args, {
    env: { PATH: process.env.PATH, ...variables },
    encoding: "utf8",
  });
  if (status !== 0) throw new Error(stderr);
  return parse(stdout).services;
}

const IMAGE_ENV = Object.fromEntries(
  /^ENV (.*)/m
    .exec(readFileSync("Dockerfile", "utf8"))[1]
    .split(" ")
    .map((pair) => pair.split("=")),
);

/** Runs the services' commands as processes. Only hosts, ports and folders differ from the containers'. */
export async function openStack(services) {
  const ports = { postgres: await findFreePort(), redis: await findFreePort(), web: await findFreePort() };
  const [volumes, running] = [scratchDir(), new AsyncDisposableStack()];
  const localize = (value) => `${value}`.replace(/@(postgres|redis):\d+/, (_, name) => `@127.0.0.1:${ports[name]}`);
  const envOf = (name) => ({
    ...IMAGE_ENV,
    ...Object.fromEntries(Object.entries(services[name].environment).map(([key, value]) => [key, localize(value)])),
    SLOTWATCH_DATA_DIR: join(volumes, name),
    SLOTWATCH_HOST: "127.0.0.1",
    SLOTWATCH_PORT: `${ports.web}`,
  });
  const serverEnv = (name) => ({
    ...services[name].environment,
    PATH: `${POSTGRES_BIN}:${process.env.PATH}`,
    PGHOST: "127.0.0.1",
    PGPORT: `${ports.postgres}`,
    PGPASSWORD: services.postgres.environment.POSTGRES_PASSWORD,
  });
  const adopt = (child) => running.adopt(child, () => child.kill("SIGINT") && once(child, "exit"));

  async function isHealthy(name) {
    const [, command, ...args] = services[name].healthcheck.test;
    if (command === "slotwatch") return (await runSlotwatch(args, { env: envOf(name) })).code === 0;
    const address = name === "redis" ? ["-p", `${ports.redis}`] : [];
    return spawnSync(command, [...address, ...args], { env: serverEnv(name) }).status === 0;
  }
  const healthy = (name) => waitFor(`${name} to be healthy`, () => isHealthy(name), { intervalMs: 500 });
  /** As `docker compose exec -T postgres`. */
  const inPostgres = ([command, ...args], input) =>
    execFileSync(command, args, { env: serverEnv("postgres"), input, maxBuffer: 2 ** 28 });

  adopt(startPostgres(services.postgres, join(volumes, "postgres"), ports.postgres));
  const [redis, ...redisArgs] = services.redis.command;
  adopt(spawn(redis, [...redisArgs, "--bind", "127.0.0.1", "--port", `${ports.redis}`], { stdio: "ignore" }));
  await Promise.all(["postgres", "redis"].map(healthy));
  const { POSTGRES_USER, POSTGRES_DB } = services.postgres.environment;
  inPostgres(["createdb", `--username=${POSTGRES_USER}`, POSTGRES_DB]);

  mkdirSync(join(volumes, "node"));
  return {
    url: `http://127.0.0.1:${ports.web}`,
    envOf,
    isHealthy,
    healthy,
    inPostgres,
    start: (name) => running.use(spawnSlotwatch(services[name].command, { env: envOf(name) })),
    [Symbol.asyncDispose]: () => running.disposeAsync(),
  };
}

/** Does what the official image's entry point does. */
function startPostgres({ command: [, ...settings], environment }, directory, port) {
  const binaries = { initdb: join(POSTGRES_BIN, "initdb"), postgres: join(POSTGRES_BIN, "postgres") };
  const account = chooseAccount(idsForRoot(directory), binaries, join(directory, ".."));
  mkdirSync(directory, { mode: 0o700 });
  if (account.ids) chownSync(directory, account.ids.uid, account.ids.gid);
  writeFileSync(`${directory}.password`, environment.POSTGRES_PASSWORD);
  const init = [`--username=${environment.POSTGRES_USER}`, `--pwfile=${directory}.password`, "--auth=scram-sha-256"];
  const initArgs = environment.POSTGRES_INITDB_ARGS.split(" ");
  execFileSync(...commandLine(account, [binaries.initdb, "--no-sync", "-D", directory, ...init, ...initArgs]));
  const address = ["-h", "127.0.0.1", "-p", `${port}`, "-k", "", "-F"];
  const [program, args, options] = commandLine(account, [binaries.postgres, "-D", directory, ...settings, ...address]);
  return spawn(program, args, { ...options, stdio: "ignore" });
}
