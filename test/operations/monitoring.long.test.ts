import { expect, test } from "vitest";
import { emptyDatabase, withClient } from "../support/database.ts";
import { scratchDir } from "../support/scratch.ts";
import { spawnSlotwatch, startServer, waitFor } from "../support/slotwatch.ts";

test("probes and metrics of one web process tell of a node and a worker that run elsewhere", async () => {
  const database = ["--database-url", await emptyDatabase()];
  const sql = (query) => withClient(database[1], (client) => client.query(query));
  await using web = await startServer(["serve", ...database]);
  const get = (path) => fetch(web.url + path).then(async (response) => `${response.status} ${await response.text()}`);
  const metric = async (name) =>
    Number(new RegExp(`^slotwatch_${name}\\S* (\\S+)$`, "m").exec(await get("/metrics"))?.[1]);
  expect([await get("/healthz"), await get("/readyz")]).toEqual(["200 ok\n", "503 nothing is indexed yet\n"]);

  await using _node = spawnSlotwatch(["node", ...database, "--data-dir", scratchDir()]);
  {
    await using _worker = spawnSlotwatch(["worker", ...database]);
    await waitFor("the demo's history", async () => (await metric("head_slot")) >= 160);
    await waitFor(
      "the worker's timings",
      async () => (await metric('stage_duration_seconds_count\\{stage="block_job"')) > 100,
    );
  }
  expect(await get("/readyz")).toBe("200 ok\n");
  expect(await metric('stage_duration_seconds_count\\{stage="epoch_transition"')).toBeGreaterThan(15);
  expect(await metric("unexplained_entries")).toBe(0);

  await waitFor(
    "jobs to pile up without a worker",
    async () => (await metric("queue_depth")) > 0 && (await metric("node_head_slot")) > (await metric("head_slot")),
  );
  await sql("UPDATE chain SET genesis_time = genesis_time - 4000");
  await sql("UPDATE ledger_entries SET kind = 'unexplained' WHERE kind = 'slashing_penalty'");
  expect([(await metric("head_lag_slots")) >= 1000, await metric("unexplained_entries")]).toEqual([true, 2]);
  expect(await get("/readyz?max_lag_slots=64")).toMatch(/^503 the head is \d+ slots behind the clock/);
  expect(await get("/readyz?max_lag_slots=soon")).toMatch(/^400 /);

  await sql("ALTER TABLE head RENAME TO hidden");
  expect([await get("/healthz"), await get("/readyz")]).toEqual(["200 ok\n", "503 the database cannot be read\n"]);
});
