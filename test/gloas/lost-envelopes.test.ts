import { readFileSync } from "node:fs";
import { afterEach, beforeAll, describe, expect, test, vi } from "vitest";
import { readBlock } from "../../apps/web/server/compat/beacon-watch/blocks.ts";
import { currentNotices } from "../../core/notices.ts";
import { blockRoot } from "../../node/devnet/test-support.ts";
import { followWithIndex, fromGenesis, noNoticeOn, noticeOn, openSource } from "../live/in-process.ts";
import { requestsTo } from "../live/support.ts";
import { startBeaconServer } from "../support/beacon-server.ts";
import { withClient } from "../support/database.ts";
import { withIndex } from "../support/index.ts";
import { everyRow } from "../support/procedures.ts";
import { at, writeFolder } from "./chain.ts";

/** Slot 40 is final then. */
const HEAD = 56;
const PRUNED_BEFORE = 22;
const MIGRATION = "prisma/migrations/0008_unknown_payloads/migration.sql";
let folder;

beforeAll(async () => {
  folder = await writeFolder(HEAD);
});
afterEach(() => {
  vi.useRealTimers();
});

const holds = (source, slot) => source.chain.hasEnvelope(blockRoot(at(slot)));
const askedFor = (beacon, slot) => requestsTo(beacon, new RegExp(`envelopes/${blockRoot(at(slot))}`));

describe.each([
  ["caplin", /does not serve a payload envelope that its chain builds on/],
  ["prysm", /answers 500 .* for an envelope, as its execution client has pruned/],
  ["prysm-7.1.6", /serves an envelope without its access list/],
])("%s, which loses old envelopes,", (client, cause) => {
  const serve = async (faults, slot = 15) => {
    const beacon = await startBeaconServer(folder, { slot, faults });
    return Object.assign(beacon, { prune: (prunedBefore) => Object.assign(faults, { client, prunedBefore }) });
  };

  // Pruning begins once the blocks before the fork are in, which Prysm would refuse for their payloads.
  test("is caught up with below finality, and holds us up above it with a notice", async () => {
    await using beacon = await serve({});
    await using source = await openSource([beacon], { start: fromGenesis(folder) });
    await source.reaches(beacon.head);
    beacon.prune(50);
    beacon.reveal();
    expect(await noticeOn("source", cause)).not.toContain("127.0.0.1");
    expect(source.chain.head().slot).toBe(40);
    expect(currentNotices().stuck).toBeUndefined();
    expect(askedFor(beacon, 30).length).toBeLessThanOrEqual(3);

    beacon.prune(40);
    await source.reaches(beacon.head);
    await noNoticeOn("source");
    expect([39, 40, 41].map((slot) => holds(source, slot))).toEqual([false, true, true]);
  });

  test("is backfilled from and replayed, and a payload that is lost is included with unknown contents", async () => {
    await using beacon = await serve({ client, prunedBefore: PRUNED_BEFORE }, 44);
    await using archive = await startBeaconServer(folder, {
      slot: 44,
      faults: { error: { status: 404, path: /envelopes/ } },
    });
    await using node = await followWithIndex([beacon, archive], { history: { reconstruct: { statePath: null } } });
    await node.reaches(beacon.head);
    await node.reaches(beacon.reveal());
    await node.says(/reconstruction is complete: slots 0 to \d+ have/);
    const payloadAt = async (slot) => [
      (await everyRow(node.api.builders.bids, {})).find((bid) => bid.slot === slot).payload,
      (await node.api.blocks.get({ block_id: `${slot}` })).data.body.execution_payload,
    ];
    expect(await payloadAt(PRUNED_BEFORE - 1)).toEqual(["included", null]);
    expect(await payloadAt(PRUNED_BEFORE)).toMatchObject(["included", { block_number: expect.anything() }]);
    expect(await node.api.status()).toMatchObject({ unexplained_entries: 0 });
    // Of epoch 2's blocks, 19 had its payload withheld.
    const statistics = async () => [
      (await node.api.statistics.epochs({})).data,
      (await node.api.statistics.days({})).data,
    ];
    const unknown = async () => (await statistics()).map((rows) => rows.map((row) => row.unknown_payloads).slice(0, 4));
    expect(await unknown()).toEqual([[0, 0, 5, 0], [5]]);
    const watched = await withIndex(node.databaseUrl, (view) => readBlock(view, { slot: 21 }));
    expect(watched).toMatchObject({ transaction_count: null, withdrawal_count: null });
    const withheld = await withIndex(node.databaseUrl, (view) => readBlock(view, { slot: 19 }));
    expect(withheld).toMatchObject({ transaction_count: 0, withdrawal_count: 0 });
    // An index of 0.1.0 gets the same counts from its migration.
    await withClient(node.databaseUrl, (client) =>
      client.query(`ALTER TABLE statistics DROP COLUMN unknown_payloads; ${readFileSync(MIGRATION, "utf8")}`),
    );
    expect(await unknown()).toEqual([[0, 0, 5, 0], [5]]);
    // Once, and again only where backfill gave way to the head between the two nodes.
    expect(askedFor(beacon, 20).length).toBeLessThanOrEqual(3);
    expect(currentNotices()).toEqual({});
  });
});

test("an envelope that one node has lost is taken from another", async () => {
  await using caplin = await startBeaconServer(folder, { faults: { client: "caplin", prunedBefore: 50 } });
  await using other = await startBeaconServer(folder, { faults: { error: { status: 404, path: /blocks/ } } });
  await using source = await openSource([caplin, other], { start: fromGenesis(folder) });
  await source.reaches(caplin.head);
  expect([17, 30, 41].map((slot) => holds(source, slot))).toEqual([true, true, true]);
});

test("an error that no client is known for costs an old envelope only once it has lasted", async () => {
  await using beacon = await startBeaconServer(folder, {
    slot: 1,
    faults: { error: { status: 500, path: /envelopes/ } },
  });
  await using source = await openSource([beacon], { start: fromGenesis(folder) });
  beacon.reveal();
  await noticeOn("source", /answers 500/);
  expect(source.chain.head().slot).toBe(16);
  vi.useFakeTimers({ toFake: ["Date"], shouldAdvanceTime: true, now: Date.now() + 30_000 });
  await source.reaches({ root: blockRoot(at(40)), slot: 40 });
});
