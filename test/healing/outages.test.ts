import { setTimeout as sleep } from "node:timers/promises";
import { expect, inject, test } from "vitest";
import { openDatabase } from "../../core/db/client.ts";
import { currentNotices } from "../../core/notices.ts";
import { JobQueue } from "../../core/queue/job-queue.ts";
import { retryStorage } from "../../core/retry.ts";
import { storageOutageOf } from "../../core/storage-outage.ts";
import { emptyDatabase, query } from "../support/database.ts";
import { startLink } from "../support/link.ts";
import { SILENT } from "../support/pipeline.ts";
import { LACKS_REDIS, startRedis } from "../support/redis.ts";
import { scratchDir } from "../support/scratch.ts";
import { waitFor } from "../support/slotwatch.ts";

const options = { signal: new AbortController().signal, log: SILENT };
const row = { id: "a", reason: "", attempts: 1 };
const INSERT = "INSERT INTO failing_jobs (id, reason, attempts) VALUES ('a', '', 1)";

/** Each way to the database wraps its errors differently. */
async function causesOfWriting(url) {
  const db = openDatabase(url);
  const ways = [
    () => db.failingJob.create({ data: row }),
    () => db.$executeRawUnsafe(INSERT),
    () => db.$transaction((tx) => tx.failingJob.create({ data: row })),
    () => query(url, INSERT),
  ];
  const causes = new Set();
  for (const write of ways)
    causes.add(
      await write().then(
        () => "written",
        (error) => storageOutageOf(error)?.cause,
      ),
    );
  await db.$disconnect();
  return [...causes];
}

test.each([
  ["53100", "has run out of disk"],
  ["53200", "has run out of memory or another resource"],
  ["25006", "is read-only, as a standby is"],
  ["57P01", "cannot be reached"],
  ["57014", "does not answer in time"],
  ["40P01", "keeps rolling transactions back"],
  ["23505", undefined],
  ["42703", undefined],
  ["22003", undefined],
])("Postgres's error %s has the cause: %s", async (code, cause) => {
  const url = await emptyDatabase();
  await query(
    url,
    `CREATE FUNCTION fail() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE SQLSTATE '${code}'; END $$;
    CREATE TRIGGER fail BEFORE INSERT ON failing_jobs EXECUTE FUNCTION fail()`,
  );
  expect(await causesOfWriting(url)).toEqual([cause]);
});

test("a server that is gone, a wrong password and a missing database are outages", async () => {
  const url = await emptyDatabase();
  const changed = (parts) => Object.assign(new URL(url), parts).href;
  const link = await startLink(url);
  link.state = "refusing";
  expect(await causesOfWriting(link.url)).toEqual(["cannot be reached"]);
  await link[Symbol.asyncDispose]();
  expect(await causesOfWriting(link.url)).toEqual(["cannot be reached"]);
  expect(await causesOfWriting(`postgresql://user@/index?host=${scratchDir()}`)).toEqual(["cannot be reached"]);
  expect(await causesOfWriting(changed({ password: "wrong" }))).toEqual(["refuses the login, or its rights"]);
  expect(await causesOfWriting(changed({ pathname: "/gone" }))).toEqual(["does not exist on its server"]);
});

test.each([
  ["a TypeError", async () => undefined.slot, /Cannot read properties/],
  ["a missing row", async () => Promise.reject(new Error("the index's head is missing")), /is missing/],
  ["wrong SQL", () => query(inject("postgresUrl"), "SELECT nothing"), /"nothing" does not exist/],
])("%s is not tried again, nor blamed on the database", async (_, fail, message) => {
  let attempts = 0;
  await expect(retryStorage(() => ++attempts && fail(), options)).rejects.toThrow(message);
  expect(attempts).toBe(1);
});

test("the time to give up counts from the first failure, however long the work had run", async () => {
  let attempts = 0;
  const attempt = async () => {
    if (++attempts > 1) return "done";
    await sleep(20);
    throw new Error("Connection terminated unexpectedly");
  };
  expect(await retryStorage(attempt, { ...options, giveUpAfterMs: 10 })).toBe("done");
});

test("an outage has a notice until the last task that met it has got through", async () => {
  const url = await emptyDatabase();
  await using first = await startLink(url);
  await using second = await startLink(url);
  first.state = second.state = "refusing";
  const [one, two] = [first, second].map((link) => retryStorage(() => query(link.url, "SELECT"), options));
  await waitFor("a notice", () => currentNotices().database);
  first.state = "open";
  await one;
  expect(currentNotices()).toEqual({ database: "The database cannot be reached, so indexing waits." });
  second.state = "open";
  await two;
  expect(currentNotices()).toEqual({});
});

test.skipIf(LACKS_REDIS)("with redis-server: its troubles are named as its own", async () => {
  await using redis = await startRedis();
  await using link = await startLink(redis.url);
  await using queue = new JobQueue({ databaseUrl: "", redisUrl: link.url, indexId: "test" }, SILENT);
  const add = (day) => queue.add([{ type: "rollup", day }]).then(() => "added", storageOutageOf);
  expect(await add(0)).toBe("added");
  expect(await add("not a day")).toBe(null);
  await redis.client.config("SET", "maxmemory", 1);
  expect(await add(1)).toEqual({ topic: "queue", cause: "has run out of memory" });
  await redis.client.config("SET", "maxmemory", 0);
  link.silence();
  expect(await add(2)).toEqual({ topic: "queue", cause: "does not answer" });
  await waitFor("a new connection", async () => (await add(2)) === "added");
});
