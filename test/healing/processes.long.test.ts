import { join } from "node:path";
import { expect, test } from "vitest";
import { LOCKS } from "../../core/db/locks.ts";
import { Supervisor } from "../../dist/apps/cli/supervisor.js";
import { emptyDatabase, withClient } from "../support/database.ts";
import { findRole } from "../support/processes.ts";
import { scratchDir } from "../support/scratch.ts";
import { startServer, waitFor } from "../support/slotwatch.ts";
import { cannotMount, mountSmallDisk } from "../support/small-disk.ts";

const QUIET = { logLevel: "silent", logFormat: "json" };
const TIMES = { pauses: { firstMs: 1, longestMs: 10, forgetAfterMs: 600_000 }, hungMs: 600_000 };

/** Kills a role's process as soon as there is one, this many times. */
async function kill(parentPid, role, times) {
  for (let killed = 0, last; killed < times; killed++) {
    last = await waitFor(`another ${role}`, () => [findRole(parentPid, role)?.pid].find((pid) => pid !== last));
    process.kill(last, "SIGKILL");
  }
}

async function superviseTwoRoles(times = TIMES) {
  const settings = { databaseUrl: await emptyDatabase() };
  const supervisor = new Supervisor(QUIET, times);
  for (const role of ["worker", "replayer"]) supervisor.start(role, settings);
  const outcome = () => Promise.race([supervisor.finished.catch(({ message }) => message), "running"]);
  return Object.assign(supervisor, { outcome });
}

test("in a command that ends, each role has eight restarts of its own", async () => {
  await using supervisor = await superviseTwoRoles();
  await kill(process.pid, "worker", 8);
  await kill(process.pid, "replayer", 9);
  await expect(supervisor.finished).rejects.toThrow("the replayer process ended with SIGKILL");
});

test("a role that hangs is killed and started again", async () => {
  await using supervisor = await superviseTwoRoles({ ...TIMES, hungMs: 12_000 });
  const { pid } = await waitFor("the worker", () => findRole(process.pid, "worker"));
  process.kill(pid, "SIGSTOP");
  await waitFor("another worker", () => (findRole(process.pid, "worker")?.pid ?? pid) !== pid);
  expect(await supervisor.outcome()).toBe("running");
});

test("a service outlasts a role that keeps crashing, waits longer each time, and says so meanwhile", async () => {
  await using server = await startServer(["--database-url", await emptyDatabase(), "--data-dir", scratchDir()]);
  await kill(server.child.pid, "worker", 9);
  const notice = async () => (await server.status()).notice;
  await waitFor("a notice", async () => /worker process keeps stopping.*: it was killed/.test(await notice()));
  await waitFor("the ninth pause", () => /in 26 s/.test(server.output.stdout));
  expect(server.output.stdout.match(/(?<=starting it again in )\d+/g)).toEqual(["2", "3", "6", "13", "26"]);
  await waitFor("the demo's history", async () => (await server.status()).head_slot >= 160);
  expect(await notice()).toMatch(/keeps stopping/);
});

test("a restarted node that is refused, as by its last process's lock, does not end the service", async () => {
  const url = await emptyDatabase();
  await using server = await startServer(["--database-url", url, "--data-dir", scratchDir()]);
  await withClient(url, async (client) => {
    const locked = client.query("SELECT pg_advisory_lock($1)", [LOCKS.node]);
    await kill(server.child.pid, "node", 1);
    await locked;
    await waitFor("a refusal", () => /in use by another slotwatch node; starting it again/.test(server.output.stdout));
  });
  await waitFor("the demo's history", async () => (await server.status()).head_slot >= 160);
  await waitFor("the notice to go", async () => (await server.status()).notice === null);
});

test.skipIf(cannotMount()).each([
  ["the node's files", async () => ["--database-url", await emptyDatabase()]],
  ["the embedded Postgres too", async () => []],
])("a full disk under %s is named and waited out, while the explorer serves", async (_, storage) => {
  using disk = mountSmallDisk(400);
  const dataDir = join(disk.path, "data");
  const flags = [...(await storage()), "--data-dir", dataDir];
  await using server = await startServer(flags);
  await waitFor("a first head", async () => (await server.status()).head_slot > 0);

  disk.fill();
  await waitFor("a notice", async () =>
    /disk that holds the node's files is full/.test((await server.status()).notice),
  );
  expect(server.output.stdout).toContain(`the disk has no room for ${join(dataDir, "node")}`);
  expect((await fetch(`${server.url}/slots/1`)).status).toBe(200);
  expect(await (await fetch(`${server.url}/metrics`)).text()).toContain('slotwatch_notice{topic="disk"} 1');

  const { head_slot } = await server.status();
  disk.free();
  await waitFor("the chain to go on", async () => (await server.status()).head_slot > Math.max(160, head_slot));
  await waitFor("the notice to go", async () => (await server.status()).notice === null);
  expect(server.output.stdout).not.toMatch(/the node (process|failed)/);
});
