import { once } from "node:events";
import { connect, createServer } from "node:net";
import pg from "pg";
import { afterAll, afterEach, beforeAll, describe, expect, inject, test, vi } from "vitest";
import { checkServer } from "../../apps/cli/postgres/check-server.ts";
import { openDatabase } from "../../core/db/client.ts";
import { lockUntilCommit } from "../../core/db/locks.ts";
import { validatorRange } from "../../core/ledger/validator-set.ts";
import { AlertQueue } from "../../core/queue/alert-queue.ts";
import { demoOptions } from "../../node/devnet/demo.ts";
import { generate } from "../../node/devnet/test-support.ts";
import { NodeLock } from "../../node/feed/node-lock.ts";
import { replaceFindings } from "../../worker/monitor/findings.ts";
import { dropEmptyPartitions, ensurePartitions } from "../../worker/write/partitions.ts";
import { emptyDatabase, withClient } from "../support/database.ts";
import { runPipeline, SILENT } from "../support/pipeline.ts";
import { expectRefusal, waitFor } from "../support/slotwatch.ts";

/** One database, whose defaults are all that slotwatch does not want. */
const DEFAULTS = {
  timezone: "Asia/Kolkata",
  datestyle: "German",
  default_transaction_isolation: "repeatable read",
  idle_session_timeout: "1h",
};

let url;
let name;
let db;

const query = async (sql, at = url) => (await withClient(at, (client) => client.query(sql))).rows;
const asAdmin = (sql) => query(sql, inject("postgresUrl"));
const allowConnections = (allowed) => asAdmin(`ALTER DATABASE ${name} ALLOW_CONNECTIONS ${allowed}`);
const withOptions = (options) => `${url}?application_name=mine&options=${encodeURIComponent(options)}`;

/** Holds the lock that pg_dump holds on every table. */
function duringBackup(table, task) {
  return withClient(url, async (backup) => {
    await backup.query(`BEGIN; LOCK TABLE ${table} IN ACCESS SHARE MODE`);
    return task();
  });
}

beforeAll(async () => {
  url = await emptyDatabase();
  name = new URL(url).pathname.slice(1);
  for (const [key, value] of Object.entries(DEFAULTS)) await asAdmin(`ALTER DATABASE ${name} SET ${key} = '${value}'`);
  db = openDatabase(url);
});
afterEach(() => vi.unstubAllEnvs());
afterAll(() => db.$disconnect());

describe("a session", () => {
  test("writes and reads times as they are", async () => {
    const since = new Date("2024-03-04T05:06:07Z");
    await db.failingJob.create({ data: { id: "a", reason: "", attempts: 1, since } });
    const [row] = await db.$queryRaw`
      SELECT extract(epoch FROM since)::int AS stored, to_timestamp(86400) AS read FROM failing_jobs`;
    expect(row).toEqual({ stored: since.getTime() / 1000, read: new Date(86_400_000) });
  });

  test("sees, once it has a lock, what was committed after it began", async () => {
    const seen = await db.$transaction(async (tx) => {
      await lockUntilCommit(tx, "canonical");
      await db.failingJob.create({ data: { id: "b", reason: "", attempts: 1 } });
      return tx.failingJob.count({ where: { id: "b" } });
    });
    expect(seen).toBe(1);
  });

  test("keeps the user's own options, from the URL or else from PGOPTIONS", async () => {
    const show = `SELECT current_setting('work_mem') AS memory, current_setting('timezone') AS zone,
      current_setting('application_name') AS name`;
    vi.stubEnv("PGOPTIONS", "-c work_mem=5MB");
    expect(await query(show)).toMatchObject([{ memory: "5MB", zone: "UTC" }]);
    expect(await query(show, withOptions("-c work_mem=7MB -c timezone=Asia/Tokyo"))).toEqual([
      { memory: "7MB", zone: "UTC", name: "mine" },
    ]);
  });
});

describe("a start refuses", () => {
  test("an encoding other than UTF8, and makes no table", async () => {
    await asAdmin(`CREATE DATABASE ${name}_latin ENCODING 'LATIN1' TEMPLATE template0`);
    await expectRefusal(["db", "migrate", "--database-url", `${url}_latin`], /has the encoding LATIN1; create it/);
    expect(await query("SELECT FROM pg_tables WHERE schemaname = 'public'", `${url}_latin`)).toEqual([]);
  });

  test("a search path that does not begin with public", async () => {
    const check = (path) => withClient(withOptions(`-c search_path=${path}`), (client) => checkServer(client, "it"));
    await expect(check("partitions,public")).rejects.toThrow(/leads to the schema partitions; it must begin/);
    await expect(check("missing")).rejects.toThrow(/leads to no schema/);
    await check("missing,public,partitions");
  });

  test("a connection whose start-up options were dropped", async () => {
    const client = new pg.Client(url);
    await client.connect();
    await expect(checkServer(client, "it").finally(() => client.end())).rejects.toThrow(/TimeZone 'Asia\/Kolkata'/);
  });
});

describe("the queue in Postgres", () => {
  const openQueue = (databaseUrl = url) => new AlertQueue({ databaseUrl, indexId: crypto.randomUUID() }, SILENT);

  async function expectDelivery(queue) {
    const delivered = Promise.withResolvers();
    await queue.consume(async (id) => delivered.resolve(id));
    await queue.add([7]);
    expect(await delivered.promise).toBe(7);
  }

  test("works with options in the URL", async () => {
    await using queue = openQueue(withOptions("-c search_path=public"));
    await expectDelivery(queue);
  });

  test("starts during a backup", async () => {
    await using before = openQueue();
    await before.add([1]);
    await using queue = openQueue(withOptions("-c lock_timeout=1s"));
    await duringBackup("bullmq.migration", () => expectDelivery(queue));
  });

  test("is migrated if it is behind", async () => {
    await using before = openQueue();
    await before.add([1]);
    const latest = "SELECT max(version) FROM bullmq.migration";
    const wanted = await query(latest);
    await query(`DELETE FROM bullmq.migration WHERE version = (${latest})`);
    await using queue = openQueue();
    await queue.add([1]);
    expect(await query(latest)).toEqual(wanted);
  });

  test("says that a sender or a worker cannot connect, and starts them on the next try", async () => {
    await using queue = openQueue();
    for (const start of [() => queue.add([7]), () => expectDelivery(queue)]) {
      await allowConnections(false);
      await expect(start().finally(() => allowConnections(true))).rejects.toThrow(/not currently accepting/);
      await start();
    }
  });
});

test("an empty partition is left while a backup reads it, and dropped by the next run", async () => {
  const partitions = async () => (await query("SELECT FROM pg_tables WHERE schemaname = 'partitions'")).length;
  await ensurePartitions(db, [0]);
  await duringBackup("vote_chunks", () => dropEmptyPartitions(db, 8192));
  expect(await partitions()).toBe(2);
  await dropEmptyPartitions(db, 8192);
  expect(await partitions()).toBe(0);
});

test("more findings than a statement has parameters are stored in order, and taken back", async () => {
  const count = 33_000;
  const view = { db, head: { slot: 9 } };
  const watched = { labelOf: new Map([[0, 'a "b" é']]), validators: validatorRange(0, count - 1) };
  const events = Array.from({ length: count }, (_, validator) => ({ kind: "offline", slot: 8, validator }));
  await replaceFindings(view, watched, 0, events);
  const undone = (await replaceFindings(view, watched, 0, [])).sort((a, b) => Number(a.id - b.id));
  expect(undone[0].event).toEqual({ ...events[0], group: 'a "b" é' });
  expect(undone.map(({ event }) => event.validator).join()).toBe(events.map(({ validator }) => validator).join());
  expect(await db.finding.count()).toBe(0);
});

describe("the node's lock", () => {
  const HOLDER = `SELECT pid FROM pg_locks WHERE locktype = 'advisory' AND granted AND objid = x'6c6f7401'::int
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`;
  const holder = async () => (await query(HOLDER))[0]?.pid;
  const cutOff = () => query(`SELECT pg_terminate_backend(pid) FROM (${HOLDER}) holder`);
  const never = new AbortController().signal;

  test("overrides a short idle time-out, and is taken again after a break that Postgres has not noticed", async () => {
    const [target, links] = [new URL(url), []];
    const proxy = createServer((near) => {
      const far = connect(target.port, target.hostname);
      links.push([near, far]);
      near.pipe(far, { end: false }).pipe(near);
      for (const socket of [near, far]) socket.on("error", () => {});
    });
    await once(proxy.listen(0, "127.0.0.1"), "listening");
    const proxied = withOptions("-c idle_session_timeout=1s").replace(`:${target.port}/`, `:${proxy.address().port}/`);
    try {
      await new NodeLock(proxied).hold(never, async (signal) => {
        const first = await holder();
        await query("SELECT pg_sleep(1.1)");
        expect(await holder()).toBe(first);
        links[0][0].destroy();
        await waitFor("a new holder", async () => signal.aborted || ((await holder()) ?? first) !== first);
      });
    } finally {
      for (const socket of links.flat()) socket.destroy();
      proxy.close();
    }
  });

  test("stops a node when another has taken it", async () => {
    let first;
    await new Promise((started) => {
      first = new NodeLock(url).hold(never, (signal) => once(signal, "abort", started()));
    });
    const stopped = expect(first).rejects.toThrow(/in use by another slotwatch node/);
    const second = new NodeLock(url).hold(never, () => stopped);
    await waitFor("the second to wait", async () => (await query(HOLDER.replace("granted", "NOT granted"))).length);
    await cutOff();
    await second;
  });

  test("stops a node when another has come and gone", async () => {
    const { genesis } = generate(demoOptions(0), 0);
    const drive = async (node) => {
      await db.chain.updateMany({ data: { nodeStarts: { increment: 1 } } });
      await cutOff();
      await waitFor("the node to stop", () => node.flush().then(() => false, Boolean));
    };
    await expect(runPipeline(genesis, drive, { databaseUrl: url })).rejects.toThrow(/has used the database meanwhile/);
  });
});
