import { readdirSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { expect, test } from "vitest";
import { embeddedDatabaseUrl } from "../../apps/cli/postgres/cluster.ts";
import { writeChainFolder } from "../../node/devnet/chain-folder.ts";
import { demoOptions } from "../../node/devnet/demo.ts";
import { generate } from "../../node/devnet/test-support.ts";
import { emptyDatabase, query } from "../support/database.ts";
import { dumpIndex, otherBlocks } from "../support/index.ts";
import { indexBlocks } from "../support/pipeline.ts";
import { descendantsOf, findRole, killIfAlive, stillRunning } from "../support/processes.ts";
import { LACKS_REDIS, startRedis } from "../support/redis.ts";
import { expectReferenceIndex } from "../support/reference.ts";
import { REFERENCE_CHAIN, scratchDir } from "../support/scratch.ts";
import { slotwatch, spawnSlotwatch, startServer, waitFor } from "../support/slotwatch.ts";

/** How far the node has come, by its newest block file. */
function storedSlot(dataDir) {
  try {
    return Math.max(0, ...readdirSync(join(dataDir, "node", "blocks")).map((name) => Number.parseInt(name, 10)));
  } catch {
    return 0;
  }
}

/** Imports to the end, with each fault at a seeded slot and moment. A fault that ends the command has it run again. */
async function importThroughFaults(args, dataDir, { seed, lastSlot, faults }) {
  const [plan] = fc.sample(
    fc.tuple(
      fc.shuffledSubarray(faults, { minLength: faults.length }),
      fc.array(fc.nat(200), { minLength: faults.length }),
    ),
    { seed, numRuns: 1 },
  );
  const start = () => spawnSlotwatch([...args, "--data-dir", dataDir]);
  let running = start();
  try {
    for (const [position, fault] of plan[0].entries()) {
      await waitFor("the import to move on", () => {
        if (running.child.exitCode !== null) throw new Error(`the import ended early: ${running.output.stderr}`);
        return storedSlot(dataDir) > (lastSlot * position) / faults.length;
      });
      await sleep(plan[1][position]);
      if (typeof fault === "function") await fault();
      else if (fault === "stop the node") process.kill(findRole(running.child.pid, "node").pid, "SIGTERM");
      else if (fault !== "everything")
        process.kill((await waitFor(fault, () => findRole(running.child.pid, fault))).pid, "SIGKILL");
      else {
        const processes = descendantsOf(running.child.pid);
        for (const { pid } of [running.child, ...processes]) killIfAlive(pid);
        await running.exited;
        running = start();
      }
    }
    expect(await running.exited).toMatchObject({ code: 0, stderr: "" });
    return running.output.stdout;
  } finally {
    await running.stop();
  }
}

test.skipIf(LACKS_REDIS)(
  "with redis-server: kills, flushes and dropped connections at many points lose and double nothing",
  async () => {
    await using redis = await startRedis();
    const [url, dataDir] = [await emptyDatabase(), scratchDir()];
    const flush = () => redis.client.flushall();
    const disconnect = () =>
      query(
        url,
        "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()",
      );
    await importThroughFaults(["import", REFERENCE_CHAIN, "--database-url", url, "--redis-url", redis.url], dataDir, {
      seed: 11,
      lastSlot: 600,
      faults: [
        "node",
        "node",
        "node",
        "worker",
        "worker",
        "everything",
        "everything",
        flush,
        flush,
        flush,
        disconnect,
        disconnect,
      ],
    });
    await expectReferenceIndex(url);

    expect((await redis.client.keys("bull:slotwatch-index-*")).length).toBeGreaterThan(0);
    expect(await query(url, "SELECT FROM pg_namespace WHERE nspname = 'bullmq'")).toEqual([]);
    // The store keeps what is not final yet, and a few epochs more.
    expect(readdirSync(join(dataDir, "node", "blocks")).length).toBeLessThan(11 * 8);
  },
);

test("the embedded Postgres, and everything at once, can be killed in the middle of an import", async () => {
  const [folder, dataDir] = [scratchDir(), join(scratchDir(), "data")];
  await writeChainFolder(folder, demoOptions(0), 260);
  await importThroughFaults(["import", folder], dataDir, {
    seed: 12,
    lastSlot: 200,
    faults: ["postmaster", "everything", "stop the node", "postgres", "postmaster"],
  });

  const { genesis, blocks } = generate(demoOptions(0), 260);
  const undisturbed = await indexBlocks(genesis, blocks);
  await using _server = await startServer(["serve", "--data-dir", dataDir]);
  const url = embeddedDatabaseUrl(dataDir);
  expect([await dumpIndex(url), await otherBlocks(url)]).toEqual([
    await dumpIndex(undisturbed),
    await otherBlocks(undisturbed),
  ]);
});

test.skipIf(LACKS_REDIS)("with redis-server: an outage shows everywhere, and the chain goes on after it", async () => {
  await using redis = await startRedis();
  await using server = await startServer([
    "--database-url",
    await emptyDatabase(),
    "--redis-url",
    redis.url,
    "--data-dir",
    scratchDir(),
  ]);
  await waitFor("a first head", async () => (await server.status()).head_slot > 0);
  process.kill(redis.pid, "SIGSTOP");
  await waitFor("the node to say so", () =>
    /\(node\): cannot reach the database or the queue/.test(server.output.stdout),
  );
  await waitFor("a notice", async () =>
    /Redis.* does not answer, so indexing waits/.test((await server.status()).notice),
  );
  expect(await (await fetch(`${server.url}/metrics`)).text()).toContain('slotwatch_notice{topic="queue"} 1');
  expect(await (await fetch(`${server.url}/slots`)).text()).toContain("does not answer, so indexing waits");
  process.kill(redis.pid, "SIGCONT");
  await waitFor("the whole history", async () => (await server.status()).head_slot >= 160);
  await waitFor("the notice to go", async () => (await server.status()).notice === null);
});

test("a block file that a power cut left empty is dropped, and taken from the source again", async () => {
  const { genesis, blocks } = generate(demoOptions(0), 40);
  const storage = { databaseUrl: await emptyDatabase(), dataDir: scratchDir() };
  await indexBlocks(genesis, blocks.slice(0, 30), storage);
  const stored = join(storage.dataDir, "node", "blocks");
  truncateSync(
    join(
      stored,
      readdirSync(stored).find((name) => name.startsWith("27-")),
    ),
  );
  await indexBlocks(
    genesis,
    blocks.filter(({ post }) => post.slot >= 27),
    storage,
  );
  expect(await dumpIndex(storage.databaseUrl)).toEqual(await dumpIndex(await indexBlocks(genesis, blocks)));
});

test("a job that keeps failing shows in the status, holds the head back, and goes through once it is retried", async () => {
  const url = await emptyDatabase();
  await query(url, "ALTER TABLE voluntary_exits ADD CONSTRAINT out_of_order CHECK (slot <> 28)");
  await using server = await startServer(["--database-url", url, "--data-dir", scratchDir()]);
  const failing = async () => (await server.status()).failing_jobs;
  await waitFor("the job to use up its attempts", async () => (await failing())[0]?.attempts >= 7);
  expect(await failing()).toMatchObject([{ id: expect.stringMatching(/^block-28-/) }]);
  expect((await server.status()).head_slot).toBeLessThan(28);
  await waitFor("a notice", async () => /job keeps failing/.test((await server.status()).notice));

  const { stdout } = await slotwatch(["retry", "--database-url", url]);
  expect(stdout).toMatch(/block-28-\S+ .*out_of_order/);
  await query(url, "ALTER TABLE voluntary_exits DROP CONSTRAINT out_of_order");
  await slotwatch(["retry", "--database-url", url]);
  await waitFor(
    "the index to recover",
    async () => (await server.status()).head_slot >= 160 && (await failing()).length === 0,
  );
});

test("no process outlives a launcher that is killed", async () => {
  const server = await startServer(["--data-dir", join(scratchDir(), "data")]);
  const processes = descendantsOf(server.child.pid);
  expect(processes.length).toBeGreaterThan(5);
  await server.stop("SIGKILL");
  await waitFor("every process to end", () => stillRunning(processes).length === 0);
});
