import { chmodSync, existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { blankDatabase } from "../support/database.ts";
import { orphanRoots } from "../support/index.ts";
import { descendantsOf, stillRunning } from "../support/processes.ts";
import { scratchDir } from "../support/scratch.ts";
import { expectRefusal, spawnSlotwatch, startServer, waitFor } from "../support/slotwatch.ts";

const pastSlot = (server, slot) =>
  waitFor(`a head past slot ${slot}`, () => server.status().then((status) => status.head_slot > slot && status));

test("with no flags the demo runs live, Ctrl-C leaves no process, and the next start goes on with the same chain", async () => {
  const cwd = scratchDir();
  // Like a home directory, which the user that Postgres runs as under root cannot enter.
  chmodSync(cwd, 0o700);
  await using first = await startServer([], { cwd, detached: true });
  const live = await pastSlot(first, 160);
  expect(live).toMatchObject({
    demo: true,
    unexplained_entries: 0,
    finalized_epoch: expect.toSatisfy((epoch) => epoch >= 17),
  });

  const processes = descendantsOf(first.child.pid);
  process.kill(-first.child.pid, "SIGINT");
  expect(await first.exited).toMatchObject({ code: 0, stderr: "" });
  expect(stillRunning(processes)).toEqual([]);
  expect(existsSync(join(cwd, "slotwatch-demo", "slotwatch.lock"))).toBe(false);

  await using second = await startServer([], { cwd });
  const resumed = await pastSlot(second, live.head_slot + 1);
  expect(resumed).toMatchObject({
    network: live.network,
    unexplained_entries: 0,
    coverage: { rewards: [{ first_slot: 0 }] },
  });
});

test("node, workers and web run as separate commands on one database, which takes one node only", async () => {
  const database = ["--database-url", await blankDatabase()];
  await using _node = spawnSlotwatch(["node", ...database, "--data-dir", scratchDir()]);
  await using _first = spawnSlotwatch(["worker", ...database]);
  await using _second = spawnSlotwatch(["worker", ...database]);
  await using web = await startServer(["serve", ...database]);
  expect(await pastSlot(web, 159)).toMatchObject({ unexplained_entries: 0 });
  expect((await orphanRoots(database[1])).size).toBe(4);
  await expectRefusal(
    ["node", ...database, "--data-dir", scratchDir()],
    /the database is in use by another slotwatch node/,
  );
});
