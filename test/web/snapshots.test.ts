import { afterAll, beforeAll, expect, test, vi } from "vitest";
import {
  connectDatabase,
  database,
  queuedReads,
  readSnapshot,
  refuseIfOverloaded,
} from "../../apps/web/server/db/database.ts";
import { SnapshotPool } from "../../apps/web/server/db/snapshot-pool.ts";
import { MAX_READERS } from "../../apps/web/shared/limits.ts";
import { openDatabase } from "../../core/db/client.ts";
import { readIndex } from "../../core/index/view.ts";
import { readStatement } from "../../core/ledger/read-statement.ts";
import { readVotes } from "../../core/ledger/read-votes.ts";
import { referenceDatabase, withClient } from "../support/database.ts";
import { waitFor } from "../support/slotwatch.ts";

/**
 * The server's time limits go by `performance.now()`. Here it advances a microsecond a call, so that no cached result
 * expires and no queued read is given up on, however busy the machine is.
 */
let clock = performance.now();

beforeAll(async () => {
  performance.now = () => {
    clock += 0.001;
    return clock;
  };
  connectDatabase({ databaseUrl: await referenceDatabase(), statementTimeout: 60 });
});
afterAll(async () => {
  delete performance.now;
  await database().$disconnect();
});

const draw = (db, salt) => db.$queryRaw`SELECT random() AS drawn, ${salt}::int AS salt`;

test("snapshots share a query's result, each with a copy of its own", async () => {
  // Postgres's snapshot changes with a commit to any of its databases, so other tests' commits are hidden from this one.
  const url = await referenceDatabase();
  await withClient(url, (client) =>
    client.query(`CREATE FUNCTION public.pg_current_snapshot() RETURNS pg_snapshot RETURN '1:1:'::pg_snapshot;
      ALTER DATABASE ${client.database} SET search_path = public, pg_catalog`),
  );
  const quiet = openDatabase(url, { prepare: true });
  await using _disconnect = { [Symbol.asyncDispose]: () => quiet.$disconnect() };
  const pool = new SnapshotPool(quiet);
  await pool.lend(async (view) => {
    const [first] = await draw(view.db, 1);
    first.salt = "changed";
    // The first is still in use, so this is another transaction.
    const [[same], [other]] = await pool.lend(async ({ db }) => [await draw(db, 1), await draw(db, 2)]);
    expect([same.salt, other.salt]).toEqual([1, 2]);
    expect(same.drawn).toBe(first.drawn);
  });
});

test("a commit shows in the very next snapshot, and not in one that is open", async () => {
  const notice = async ({ db }) => (await db.chain.findFirst({ select: { notice: true } })).notice;
  for (let round = 0; round < 20; round++) {
    const before = await readSnapshot(notice);
    await readSnapshot(async (open) => {
      await database().chain.updateMany({ data: { notice: `round ${round}` } });
      expect([await readSnapshot(notice), await notice(open)]).toEqual([`round ${round}`, before]);
    });
  }
});

test("a snapshot cannot write, which would make what it shares wrong", async () => {
  await expect(readSnapshot(({ db }) => db.chain.updateMany({ data: { demo: true } }))).rejects.toThrow(/read-only/);
});

test("a failed statement that the answer swallows does not fail the next request", async () => {
  for (let round = 0; round < 5; round++) {
    await readSnapshot(({ db }) => db.$queryRaw`SELECT 1 / 0`.catch(() => null));
    expect(await readSnapshot(({ db }) => draw(db, round + 10))).toMatchObject([{ salt: round + 10 }]);
  }
});

test("under many readers at once, each sees every commit made before it came", async () => {
  let committed = 0;
  const write = async () => {
    for (let count = 1; count <= 50; count++) {
      await database().chain.updateMany({ data: { nodeStarts: 1000 + count } });
      committed = 1000 + count;
    }
  };
  const read = async () => {
    while (committed < 1050) {
      const least = committed;
      expect(await readSnapshot(async ({ chain }) => chain.nodeStarts)).toBeGreaterThanOrEqual(least);
    }
  };
  await Promise.all([write(), ...Array.from({ length: 25 }, read)]);
});

test("a snapshot's raw queries give what Prisma's do, and share a result only for equal values", async () => {
  const everyType = (db, value) => db.$queryRaw`
    SELECT ${value}::text AS given, ${2n ** 62n}::bigint AS big, ${Uint8Array.of(0, 255)}::bytea AS bytes, 1.5::float8 AS real,
      10::numeric ^ 30 AS decimal, ARRAY[-1, NULL]::bigint[] AS bigs, ARRAY[2.5] AS decimals, ARRAY[1] AS integers,
      ARRAY['a,"'] AS texts, '{"a": [1]}'::jsonb AS json, 'orphaned'::block_status AS status, NULL::bigint AS nothing,
      '2024-03-01 12:00+02'::timestamptz AS time, '2024-03-01'::date AS date, true AS flag`;
  const comparable = ([row]) => ({ ...row, bytes: [...row.bytes] });
  await readSnapshot(async ({ db }) => {
    for (const value of [1, "1", "1,2", "null", null, true]) {
      expect(comparable(await everyType(db, value))).toEqual(comparable(await everyType(database(), value)));
    }
    const joined = async (list) => (await db.$queryRaw`SELECT cardinality(${list}::text[]) AS length`)[0].length;
    expect([await joined(["a", "b"]), await joined(['a,"1:b'])]).toEqual([2, 1]);
  });
});

test("kept chunks give the same ledger as stored ones, also once another branch has won", async () => {
  const epochs = { fromEpoch: 40, toEpoch: 70 };
  const read = async (view) => [await readStatement(view, 20, epochs), await readVotes(view, 20, epochs)];
  const before = await readIndex(database(), read);
  expect([await readSnapshot(read), await readSnapshot(read)]).toEqual([before, before]);

  // The same epoch on another branch, with less stake and an earlier epoch's votes.
  const copy = (table, changes, where) =>
    `INSERT INTO ${table} SELECT (jsonb_populate_record(t, '${JSON.stringify(changes)}')).* FROM ${table} t WHERE ${where}`;
  for (const statement of [
    copy("epochs", { id: 9999, dependent_root: "\\x01" }, "canonical AND epoch = 61"),
    "UPDATE epochs SET canonical = false WHERE epoch = 61 AND id <> 9999",
    copy("settlements", { next_epoch_id: 9999, source_stake: 1e12 }, "epoch = 60 LIMIT 1"),
    copy("vote_chunks", { next_epoch_id: 9999, epoch: 60 }, "epoch = 33 LIMIT 1"),
  ]) {
    await database().$executeRawUnsafe(statement);
  }
  const after = await readIndex(database(), read);
  expect(after).not.toEqual(before);
  expect(await readSnapshot(read)).toEqual(after);
});

test("votes that a replay completes later are not answered from memory", async () => {
  const read = (view) => readVotes(view, 20, { fromEpoch: 74, toEpoch: 74 });
  const sql = (text) => database().$executeRawUnsafe(text);
  await sql("UPDATE settlements SET inclusions_known = false WHERE epoch = 75");
  const before = await readSnapshot(read);
  await sql(`WITH completed AS (UPDATE settlements SET inclusions_known = true WHERE epoch = 75)
    UPDATE vote_chunks SET data = (SELECT data FROM vote_chunks WHERE epoch = 39 LIMIT 1) WHERE epoch = 75`);
  const after = await readIndex(database(), read);
  expect(after).not.toEqual(before);
  expect(await readSnapshot(read)).toEqual(after);
});

test("requests are refused while a long queue has waited for half a second, and a burst alone is not", async () => {
  const released = Promise.withResolvers();
  const join = (count) => Array.from({ length: count }, () => readSnapshot(() => released.promise));
  const refusesAfter = async (length, waitedMs) => {
    await waitFor("the queue to form", () => queuedReads.size === length);
    const [{ since }] = queuedReads;
    using _clock = vi.spyOn(performance, "now").mockReturnValue(since + waitedMs);
    return Promise.try(refuseIfOverloaded).catch(({ code, seconds }) => [code, seconds]);
  };
  const reads = join(MAX_READERS + 49);
  expect(await refusesAfter(49, 5000)).toBeUndefined();
  reads.push(...join(1));
  expect(await refusesAfter(50, 100)).toBeUndefined();
  expect(await refusesAfter(50, 900)).toEqual(["SERVICE_UNAVAILABLE", 5]);
  released.resolve();
  await Promise.all(reads);
  expect(refuseIfOverloaded).not.toThrow();
});
