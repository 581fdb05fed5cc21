import { beforeAll, describe, expect, test } from "vitest";
import { toHex } from "../../core/bytes.ts";
import { currentNotices } from "../../core/notices.ts";
import { blockRoot } from "../../node/devnet/test-support.ts";
import { followWithIndex, fromGenesis, noNoticeOn, noticeOn } from "../live/in-process.ts";
import { afterPolls, writeChain } from "../live/support.ts";
import { startBeaconServer } from "../support/beacon-server.ts";
import { ENGINE_CLIENTS } from "../support/client-habits.ts";
import { startEngine } from "../support/engine.ts";
import { waitFor } from "../support/slotwatch.ts";
import { at, bidAt, LATE, ORPHAN, writeFolder } from "./chain.ts";

let folder;

beforeAll(async () => {
  folder = await writeFolder(60);
});

const hashAt = (slot) => toHex(bidAt(slot).blockHash);
const offered = (engine, hash) => engine.calls.filter(({ params }) => params[0].blockHash === hash).length;

describe.each(Object.keys(ENGINE_CLIENTS))("an access list that %s cannot decode", (client) => {
  test("fails that payload alone, in an orphan or where no block builds on it", async () => {
    await using beacon = await startBeaconServer(folder, { slot: LATE - 1 });
    using engine = await startEngine({ client, badAccessLists: new Set([LATE, ORPHAN].map(hashAt)) });
    await using node = await followWithIndex([beacon], { engine: engine.settings, history: { backfillEpochs: 0 } });
    await node.reaches(beacon.head);
    beacon.reveal(ORPHAN);
    await waitFor("both to be offered", () => [LATE, ORPHAN].every((slot) => offered(engine, hashAt(slot))));
    await afterPolls(beacon, 2);
    expect(currentNotices()).toEqual({});

    await node.reaches(beacon.reveal());
    expect([LATE, ORPHAN].map((slot) => offered(engine, hashAt(slot)))).toEqual([1, 1]);
    expect(await node.db.block.findFirst({ where: { slot: ORPHAN } })).toMatchObject({ status: "orphaned" });
    expect(node.lines(/offline/)).toEqual([]);
  });

  test("holds up the blocks that build on it, even final ones, until the engine takes it", async () => {
    await using beacon = await startBeaconServer(folder, { slot: 44 });
    using engine = await startEngine({ client, badAccessLists: new Set([hashAt(17)]) });
    await using node = await followWithIndex([beacon], { engine: engine.settings, start: fromGenesis(folder) });
    await noticeOn("stuck", /builds on the payload of slot 17/);
    await node.reaches({ root: blockRoot(at(17)), slot: 17 });
    expect(node.lines(/offline|has lost/)).toEqual([]);

    engine.badAccessLists.clear();
    await node.reaches(beacon.head);
    expect(currentNotices()).toEqual({});
    expect(await node.db.executionPayload.count({ where: { block: { slot: 17 } } })).toBe(1);
  });
});

test("before Gloas, an error about an orphan's payload leaves no notice, and one about a canonical block passes", async () => {
  const early = await writeChain(30, { scenario: { orphanBranches: [{ slot: 20, length: 1 }] } });
  await using beacon = await startBeaconServer(early, { slot: 19 });
  const hashOf = (slot) =>
    toHex(beacon.chain.blocks.find((block) => block.slot === slot).signed.message.body.executionPayload.blockHash);
  using engine = await startEngine({ payloadErrors: new Map([20, 26].map((slot) => [hashOf(slot), -32_602])) });
  await using node = await followWithIndex([beacon], { engine: engine.settings });
  await node.reaches(beacon.head);
  beacon.reveal(20);
  await waitFor("the orphan to be offered", () => offered(engine, hashOf(20)));
  await node.reaches(beacon.reveal(25));
  expect(currentNotices()).toEqual({});

  beacon.reveal();
  await noticeOn("stuck", /payload of slot 26/);
  engine.payloadErrors.clear();
  await node.reaches(beacon.head);
  await noNoticeOn("stuck");
  expect(node.lines(/offline/)).toEqual([]);
});
