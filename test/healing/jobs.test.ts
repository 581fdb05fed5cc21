import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { clearNotices, currentNotices } from "../../core/notices.ts";
import { JobQueue } from "../../core/queue/job-queue.ts";
import { Lanes } from "../../core/queue/lanes.ts";
import { emptyDatabase, query } from "../support/database.ts";
import { dumpIndex } from "../support/index.ts";
import { importAll, inputOf, recordingLog, runPipeline, SILENT } from "../support/pipeline.ts";
import { waitFor } from "../support/slotwatch.ts";
import { emptyStorage, shortChain } from "./chain.ts";

const { genesis, blocks, cleanIndex } = shortChain();

/** Queues a job under the id that the node will give a block, and waits until it has failed or is gone. */
async function queueInPlaceOf(block, data, { databaseUrl, db }) {
  const lanes = new Lanes({ databaseUrl, indexId: (await db.chain.findFirst()).indexId }, {}, SILENT);
  const { slot, root } = inputOf(block);
  const options = { jobId: `block-${slot}-${root}`, removeOnComplete: true, delay: 500 };
  await lanes.use("index", (queue) => queue.add("block", { type: "block", slot, root, ...data }, options));
  await lanes.close();
}

test.each([
  ["that no longer decodes", { bytes: "an older field" }, /dropping job block-3-.* another version's format/],
  [
    "that decodes and cannot be run",
    { bodyRoot: `0x${"00".repeat(32)}`, fork: "fulu", ssz: "AAAA", facts: null },
    /job block-3-\S+ keeps failing/,
  ],
])("a queued job %s gives way to its replacement", async (_, data, warning) => {
  const [storage, log] = [await emptyStorage(), recordingLog()];
  const drive = async (node, db) => {
    await queueInPlaceOf(blocks[2], data, { ...storage, db });
    await importAll(node, blocks);
  };
  await runPipeline(genesis, drive, { ...storage, log, persistent: true });
  expect(log.lines.join("\n")).toMatch(warning);
  expect(await dumpIndex(storage.databaseUrl)).toEqual(await cleanIndex());
  expect(currentNotices()).toEqual({});
});

test("a worker that cannot fetch a job pauses before it asks again", async () => {
  const databaseUrl = await emptyDatabase();
  await using queue = new JobQueue({ databaseUrl, indexId: "test" }, SILENT);
  await queue.add([{ type: "retention" }]);
  // A sequence counts through the rollback.
  await query(
    databaseUrl,
    `CREATE SEQUENCE public.fetches;
    CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $$
      BEGIN PERFORM nextval('public.fetches'); RAISE SQLSTATE '53100'; END $$;
    CREATE TRIGGER fail BEFORE UPDATE ON bullmq.job FOR EACH ROW EXECUTE FUNCTION fail()`,
  );
  const fetches = async () => Number((await query(databaseUrl, "SELECT last_value FROM fetches"))[0].last_value);
  const ran = Promise.withResolvers();
  const start = Date.now();
  await queue.consume("index", { concurrency: 1, run: async (job) => ran.resolve(job), onFailure() {} });
  await waitFor("a third try", async () => (await fetches()) >= 3);
  await sleep(100);
  expect(await fetches()).toBeLessThanOrEqual(2 + (Date.now() - start) / 1000);
  await query(databaseUrl, "DROP TRIGGER fail ON bullmq.job");
  expect(await ran.promise).toEqual({ type: "retention" });
});

test("a job that the workers keep dropping is sent ever more rarely, and gets a notice", async () => {
  const storage = await emptyStorage();
  await runPipeline(genesis, async () => {}, storage);
  const dropped = [];
  const drive = async (node, db, stop) => {
    const lanes = new Lanes({ ...storage, indexId: (await db.chain.findFirst()).indexId }, {}, SILENT);
    const drop = async ({ data }) => void (data.type === "block" && dropped.push(Date.now()));
    await lanes.work("index", drop, { concurrency: 1, lockDuration: 8000 });
    await importAll(node, blocks.slice(0, 1));
    node.flush().catch(() => {});
    await waitFor("a notice", () => /keeps losing a job/.test(currentNotices().queue));
    await lanes.close();
    stop();
  };
  await runPipeline(genesis, drive, { ...storage, withWorker: false, persistent: true })
    .catch((error) => expect(error.name).toBe("AbortError"))
    .finally(clearNotices);
  expect(dropped.at(-1) - dropped[0]).toBeGreaterThanOrEqual(700);
});

test("a node without a worker says so", async () => {
  const stopped = new AbortController();
  const storage = await emptyStorage();
  await runPipeline(genesis, async () => {}, storage);
  const drive = async (node, _, stop) => {
    await importAll(node, blocks.slice(0, 1));
    stopped.abort(await waitFor("a notice", () => currentNotices().queue));
    stop();
  };
  await runPipeline(genesis, drive, { ...storage, withWorker: false, persistent: true }).catch(() => {});
  expect(stopped.signal.reason).toMatch(/^No worker is running/);
});
