import { describe, test } from "vitest";
import { openDatabase, PIPELINE_LIMITS } from "../../core/db/client.ts";
import { LOCKS, lockUntilCommit } from "../../core/db/locks.ts";
import { AlertQueue } from "../../core/queue/alert-queue.ts";
import { retryStorage } from "../../core/retry.ts";
import { storageOutageOf } from "../../core/storage-outage.ts";
import { NodeLock } from "../../node/feed/node-lock.ts";
import { emptyDatabase, query, referenceDatabase, withClient } from "../support/database.ts";
import { startLink } from "../support/link.ts";
import { SILENT } from "../support/pipeline.ts";
import { startServer, waitFor } from "../support/slotwatch.ts";

const never = new AbortController().signal;
const UNREACHABLE = { topic: "database", cause: "cannot be reached" };

describe.concurrent("a database connection that goes silent", () => {
  test("is not taken for one whose query is only slow", async ({ expect }) => {
    expect(await query(await emptyDatabase(), "SELECT 1 AS one FROM pg_sleep(12)")).toEqual([{ one: 1 }]);
  });

  test("is not assumed because one second connection fails", async ({ expect }) => {
    await using link = await startLink(await emptyDatabase());
    const { rows } = await withClient(link.url, async (client) => {
      link.state = "refusing";
      const slow = client.query("SELECT 1 AS one FROM pg_sleep(9)");
      await waitFor("a refusal", () => link.refusals > 0);
      link.state = "open";
      return slow;
    });
    expect(rows).toEqual([{ one: 1 }]);
  });

  test("fails its transaction, and gives up that transaction's locks", async ({ expect }) => {
    await using link = await startLink(await emptyDatabase());
    const db = openDatabase(link.url);
    const failure = await db
      .$transaction(async (tx) => {
        await lockUntilCommit(tx, "canonical");
        link.silence();
        await tx.head.count();
      })
      .catch((error) => error);
    expect(storageOutageOf(failure)).toEqual(UNREACHABLE);
    await db.$transaction((tx) => lockUntilCommit(tx, "canonical"));
    await db.$disconnect();
  });

  test("and whose process does nothing more has its transaction ended by the server", async ({ expect }) => {
    const url = await emptyDatabase();
    await using link = await startLink(url);
    const db = openDatabase(link.url, { limits: { ...PIPELINE_LIMITS, idleMs: 3000 } });
    const abandoned = db.$transaction(async (tx) => {
      await lockUntilCommit(tx, "canonical");
      link.silence();
      await query(url, "SELECT pg_advisory_lock($1)", [LOCKS.canonical]);
    });
    await expect(abandoned).rejects.toThrow(/gone silent/);
    await db.$disconnect();
  });

  test("takes the pool's idle ones with it, so that only one query fails", async ({ expect }) => {
    await using link = await startLink(await emptyDatabase());
    const db = openDatabase(link.url);
    await Promise.all([1, 2, 3, 4].map(() => db.$executeRaw`SELECT pg_sleep(0.5)`));
    link.silence();
    await expect(db.head.count()).rejects.toThrow(/gone silent/);
    expect(await Promise.all([1, 2, 3, 4].map(() => db.head.count()))).toEqual([0, 0, 0, 0]);
    await db.$disconnect();
  });

  test("fails when no new connection gets through either", async ({ expect }) => {
    await using link = await startLink(await emptyDatabase());
    const failure = await withClient(link.url, (client) => {
      link.state = "silent";
      link.silence();
      return client.query("SELECT");
    }).catch((error) => error);
    expect(storageOutageOf(failure)).toEqual(UNREACHABLE);
  });

  test("can be closed", async ({ expect }) => {
    await using link = await startLink(await emptyDatabase());
    expect(await withClient(link.url, async () => link.silence() ?? "closed")).toBe("closed");
  });

  test("does not stop the queue in Postgres", async ({ expect }) => {
    await using link = await startLink(await emptyDatabase());
    await using queue = new AlertQueue({ databaseUrl: link.url, indexId: "test" }, SILENT);
    const delivered = [];
    await queue.consume(async (id) => delivered.push(id) && null);
    await queue.add([1]);
    await waitFor("the first job", () => delivered.length > 0);
    link.silence();
    await retryStorage(() => queue.add([2]), { signal: never, log: SILENT });
    expect(await waitFor("the second job", () => delivered.includes(2))).toBe(true);
  });

  test("is noticed under the node's lock, which is then taken anew", async ({ expect }) => {
    const url = await emptyDatabase();
    await using link = await startLink(url);
    const holder = `SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted
      AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`;
    await new NodeLock(link.url).hold(never, async (signal) => {
      const [{ pid }] = await query(url, holder);
      link.silence();
      await waitFor("a new holder", async () => ((await query(url, holder))[0]?.pid ?? pid) !== pid);
      expect(signal.aborted).toBe(false);
    });
  });

  test("hangs no page and no probe", async ({ expect }) => {
    await using link = await startLink(await referenceDatabase());
    await using server = await startServer(["serve", "--database-url", link.url]);
    const statusOf = async (path) => (await fetch(server.url + path)).status;
    const paths = ["/readyz", "/slots/9", "/api/status"];
    expect(await Promise.all(paths.map(statusOf))).toEqual([200, 200, 200]);

    link.state = "silent";
    link.silence();
    await waitFor("the last snapshot to be too old", async () => (await statusOf("/api/status")) !== 200);
    const [readyz, page, status] = await Promise.all(paths.map((path) => fetch(server.url + path)));
    expect([readyz.status, page.status, status.status]).toEqual([503, 503, 503]);
    for (const answer of [page, status])
      expect(await answer.text()).toMatch(/The database (cannot be reached|does not answer)/);

    link.state = "open";
    for (const path of paths) await waitFor(path, async () => (await statusOf(path)) === 200);
  });
});
