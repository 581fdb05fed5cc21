import { EventSourceParserStream } from "eventsource-parser/stream";
import { afterAll, beforeAll, expect, test } from "vitest";
import { referenceDatabase } from "../support/database.ts";
import { waitFor } from "../support/slotwatch.ts";
import { type Explorer, expectedSlot, serveExplorer } from "./explorer.ts";

const WAITS_FOR_HEAD = `NOT granted AND relation = 'head'::regclass
  AND database = (SELECT oid FROM pg_database WHERE datname = current_database())`;

let explorer: Explorer;

beforeAll(async () => {
  explorer = await serveExplorer(await referenceDatabase());
});
afterAll(() => explorer?.stop());

async function listen(query = "") {
  const response = await fetch(`${explorer.url}/api/events${query}`);
  const events = response.body.pipeThrough(new TextDecoderStream()).pipeThrough(new EventSourceParserStream()).values();
  const take = async (count) => {
    const taken = [];
    while (taken.length < count) {
      const { event, data } = (await events.next()).value;
      taken.push({ event, ...JSON.parse(data) });
    }
    return taken;
  };
  return { status: response.status, take, [Symbol.asyncDispose]: () => events.return() };
}

/** As the worker would, in one transaction. */
const moveHead = (slot, finalized) =>
  explorer.sql(`
    UPDATE blocks SET status = (CASE WHEN slot <= ${slot} THEN 'canonical' ELSE 'orphaned' END)::block_status WHERE slot > 657;
    UPDATE head SET sequence = sequence + 1, slot = ${slot}, finalized_epoch = ${finalized},
      root = (SELECT root FROM blocks WHERE slot = ${slot})`);

test("a stream starts where the chain stands, and tells of reorgs, blocks and finality in order", async () => {
  await using all = await listen();
  const { root, proposer } = expectedSlot(659);
  expect(await all.take(2)).toEqual([
    { event: "head", slot: 659, root, epoch: 82, justified_epoch: 81, finalized_epoch: 80, reorg: false },
    { event: "finalized", epoch: 80 },
  ]);
  await using finality = await listen("?topics=finalized");

  await moveHead(658, 80);
  expect(await all.take(2)).toMatchObject([
    { event: "block", slot: 659, root, proposer_index: proposer, status: "orphaned" },
    { event: "head", slot: 658, reorg: true },
  ]);
  await moveHead(659, 81);
  expect(await all.take(3)).toMatchObject([
    { event: "block", slot: 659, status: "canonical" },
    { event: "head", slot: 659, reorg: false },
    { event: "finalized", epoch: 81 },
  ]);
  expect((await finality.take(2)).map(({ epoch }) => epoch)).toEqual([80, 81]);
});

test("a client's streams are capped, share one watcher, and are given back when they close", async () => {
  const openOne = () =>
    waitFor("a place for a stream", async () => {
      const stream = await listen();
      return stream.status === 200 && stream;
    });
  await using streams = new AsyncDisposableStack();
  for (let count = 0; count < 16; count++) streams.use(await openOne());
  expect(await explorer.get("/api/events")).toMatchObject({
    status: 429,
    body: { message: "A client may hold at most 16 event streams" },
  });

  // Whoever watches now waits for this lock, and so can be counted.
  const { rows } = (
    await explorer.sql(`
      BEGIN; LOCK TABLE head;
      DO $$ BEGIN
        WHILE NOT EXISTS (SELECT FROM pg_locks WHERE ${WAITS_FOR_HEAD}) LOOP PERFORM pg_sleep(0.05); END LOOP;
        PERFORM pg_sleep(0.5);
      END $$;
      SELECT count(*)::int AS watchers FROM pg_locks WHERE ${WAITS_FOR_HEAD}`)
  ).at(-1);
  expect(rows).toEqual([{ watchers: 1 }]);

  await streams.disposeAsync();
  await using again = await openOne();
  expect(await again.take(1)).toMatchObject([{ event: "head" }]);
});

test("HEAD holds no stream, and an unknown topic is refused", async () => {
  for (let count = 0; count < 20; count++) {
    expect((await fetch(`${explorer.url}/api/events`, { method: "HEAD" })).status).toBe(200);
  }
  expect(await explorer.get("/api/events?topics=head,tail")).toMatchObject({
    status: 400,
    body: { message: "topics: expected some of block, head, finalized" },
  });
});
