import { once } from "node:events";
import { existsSync, mkdirSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { examineClock, readDatabaseClock } from "../apps/cli/doctor/clock.ts";
import { attempt } from "../apps/cli/doctor/line.ts";
import { examineDisk } from "../apps/cli/doctor/machine.ts";
import { checkPortIsFree } from "../apps/cli/listen.ts";
import { writeChain } from "./live/support.ts";
import { startBeaconServer } from "./support/beacon-server.ts";
import { blankDatabase, emptyDatabase, referenceDatabase, withClient } from "./support/database.ts";
import { startEngine } from "./support/engine.ts";
import { LACKS_REDIS, startRedis } from "./support/redis.ts";
import { scratchDir } from "./support/scratch.ts";
import { runSlotwatch, spawnSlotwatch, waitFor } from "./support/slotwatch.ts";

let folder;
beforeAll(async () => {
  folder = await writeChain(34);
});

const freePort = () => checkPortIsFree({ host: "127.0.0.1", port: 0 });

/** Its lines, each as "verdict subject text". */
async function doctor(args, { cwd = scratchDir(), env = {} } = {}) {
  const { code, stdout, stderr } = await runSlotwatch(["doctor", ...args], {
    cwd,
    env: { SLOTWATCH_PORT: "0", ...env },
  });
  expect(stderr).toBe("");
  expect(stdout).not.toContain("SECRET");
  const lines = stdout.split("\n").map((line) => line.replace(/ +/g, " "));
  expect(code).toBe(lines.some((line) => line.startsWith("BROKEN")) ? 1 : 0);
  return { code, lines };
}

function expectLines({ lines }, patterns) {
  for (const pattern of patterns) expect(lines, lines.join("\n")).toContainEqual(expect.stringMatching(pattern));
}

const listing = (dir) => readdirSync(dir, { recursive: true }).map((name) => [name, statSync(join(dir, name)).mtimeMs]);

test("with no flags it finds the demo ready, does not call the clock good, and makes nothing", async () => {
  const cwd = scratchDir();
  const result = await doctor([], { cwd });
  expectLines(result, [
    /^ok disk --data-dir slotwatch-demo can be made/,
    /^ok source the built-in demo/,
    /^unknown clock/,
  ]);
  expect([result.code, readdirSync(cwd)]).toEqual([0, []]);
});

test.skipIf(LACKS_REDIS)("a good setup, from flags, variables and a file, passes and is not migrated", async () => {
  await using server = await startBeaconServer(folder, { faults: { credentials: { prefix: "/SECRET" } } });
  await using redis = await startRedis();
  using engine = await startEngine({ chainId: 1337 });
  const [databaseUrl, cwd] = [await blankDatabase(), scratchDir()];
  writeFileSync(join(cwd, "settings.yaml"), `beacon-api: ${server.url}/SECRET\n`);
  const env = { SLOTWATCH_DATABASE_URL: databaseUrl };
  const result = await doctor(["--config", "settings.yaml", "--redis-url", redis.url, ...engine.flags], { cwd, env });
  expectLines(result, [
    /^ok database Postgres \d+ \(--database-url\) answers/,
    /^ok database it has no tables yet/,
    /^ok redis/,
    /^ok source --beacon-api .* is on devnet/,
    /^ok start --beacon-api .* serves the finalized state/,
    /^ok engine/,
    /^unknown clock/,
  ]);
  const tables = await withClient(databaseUrl, (client) =>
    client.query("SELECT FROM pg_tables WHERE schemaname = 'public'"),
  );
  expect([result.code, tables.rowCount, await redis.client.dbsize()]).toEqual([0, 0, 0]);
  expect(readdirSync(cwd)).toEqual(["settings.yaml"]);
});

test("everything that is broken gets its line in one go, with no credential", async () => {
  await using taken = createServer().listen(0, "127.0.0.1");
  await once(taken, "listening");
  await using skewed = await startBeaconServer(folder, { faults: { clockAheadMs: 600_000 } });
  const [dead, file] = [`user:SECRET@127.0.0.1:${await freePort()}`, join(scratchDir(), "file")];
  writeFileSync(file, "");
  const result = await doctor([
    ...["--beacon-api", `http://${dead}/SECRET`, "--beacon-api", skewed.url, "--checkpoint-sync-url", `http://${dead}`],
    ...["--database-url", `postgres://${dead}/db`, "--redis-url", `redis://${dead}`, "--port", taken.address().port],
    ...["--data-dir", join(file, "data"), "--execution-jwt", file],
  ]);
  expectLines(result, [
    /^BROKEN disk .* is not a directory; pass another/,
    /^BROKEN http --port \d+ is already in use/,
    /^BROKEN database cannot read .*ECONNREFUSED.*; check --database-url/,
    /^BROKEN redis .*cannot reach Redis/,
    /^BROKEN source --beacon-api .* cannot be reached/,
    /^ok source --beacon-api/,
    /^BROKEN start --checkpoint-sync-url/,
    /^BROKEN engine --execution-jwt needs/,
    /^BROKEN clock .* behind that of --beacon-api/,
  ]);
});

test("an index of another chain, an older schema and a node with nobody to dial are named", async () => {
  const databaseUrl = await referenceDatabase();
  const forget = "DELETE FROM _prisma_migrations WHERE migration_name LIKE '0006%'";
  await withClient(databaseUrl, (client) => client.query(forget));
  expectLines(await doctor(["--testnet-dir", folder, "--disable-discovery", "--database-url", databaseUrl]), [
    /^ok database its schema is older; the next start applies 0006/,
    /^BROKEN database it holds .* which is another chain/,
    /^BROKEN source there is no boot node and no static peer/,
    /^ok start .*genesis.ssz is a state at slot 0/,
  ]);
});

test("flags that do not go together leave the rest to be tried", async () => {
  const databaseUrl = await emptyDatabase();
  const name = new URL(databaseUrl).pathname.slice(1);
  await withClient(databaseUrl, (client) =>
    client.query(`ALTER DATABASE ${name} SET default_transaction_read_only = on`),
  );
  expectLines(await doctor(["--checkpoint-state", "state.ssz", "--database-url", databaseUrl]), [
    /^BROKEN flags --checkpoint-state needs a network/,
    /^BROKEN database .* is read-only/,
    /^unknown source/,
  ]);
});

test("beside a running slotwatch its ports are no fault, and after it nothing is started or changed", async () => {
  const dataDir = join(scratchDir(), "data");
  const ports = ["--port", await freePort(), "--p2p-port", await freePort(), "--disable-quic"];
  const flags = ["--testnet-dir", folder, "--disable-discovery", "--data-dir", dataDir, ...ports];
  {
    await using running = spawnSlotwatch(["run", ...flags]);
    await waitFor("the explorer", () => running.output.stdout.includes("the explorer is at"));
    const status = async () => (await fetch(`http://127.0.0.1:${ports[1]}/api/status`)).json();
    await waitFor("the node's report", async () => (await status()).p2p_addresses?.length > 0);
    expectLines(await doctor(flags), [
      /^ok http the running slotwatch answers/,
      /^ok database its schema is current/,
      /^ok database it holds devnet/,
      /^ok source the running node listens/,
      /^ok start the node goes on from its files/,
      /^ok running a slotwatch \(process \d+\)/,
    ]);
  }
  const before = listing(dataDir);
  expectLines(await doctor(flags), [/^unknown database the embedded Postgres 18 is stopped/]);
  expectLines(await doctor([...flags, "--database-url", await emptyDatabase()]), [
    /^BROKEN start --data-dir .* was made for another database/,
  ]);
  expect([listing(dataDir), existsSync(join(dataDir, "slotwatch.lock"))]).toEqual([before, false]);
});

describe("its checks", () => {
  test("the clock is judged by a database on another machine, and found wrong by any", async () => {
    await withClient(await blankDatabase(), async (client) => {
      const local = await readDatabaseClock(client);
      expect([local, { ...local, host: "db.example" }].map((reading) => examineClock([reading])[0].ok)).toEqual([
        null,
        true,
      ]);
      const { now } = Date;
      using _late = vi.spyOn(Date, "now").mockImplementation(() => now() - 600_000);
      expect(examineClock([await readDatabaseClock(client)])).toMatchObject([
        { ok: false, text: expect.stringMatching(/behind the database's/) },
      ]);
    });
  });

  test("a disk with too little room is broken", () => {
    const dataDir = join(scratchDir(), "data");
    mkdirSync(dataDir);
    expect(examineDisk(dataDir, 0)).toMatchObject({ ok: true });
    expect(examineDisk(dataDir, Number.MAX_SAFE_INTEGER)).toEqual({
      ok: false,
      text: expect.stringMatching(/has only/),
    });
  });

  test("one that hangs is given up", async () => {
    expect(await attempt(() => new Promise(() => {}), 0.05)).toEqual([
      { ok: false, text: "the check did not end within 0.05 s" },
    ]);
  });
});
