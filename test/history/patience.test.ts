import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { currentNotices } from "../../core/notices.ts";
import { followWithIndex, noNoticeOn, noticeOn, openSource } from "../live/in-process.ts";
import { loadServedChain } from "../live/served-chain.ts";
import { afterPolls, requestsTo, writeChain } from "../live/support.ts";
import { startBeaconServer } from "../support/beacon-server.ts";
import { scratchDir } from "../support/scratch.ts";
import { waitFor } from "../support/slotwatch.ts";

const ORPHAN = 4;
let folder;

beforeAll(async () => {
  folder = await writeChain(100, { scenario: { orphanBranches: [{ slot: ORPHAN, length: 1 }] } });
});

const prysm = (prunedBefore) => startBeaconServer(folder, { slot: 60, faults: { client: "prysm", prunedBefore } });
const accept = () => {};

test("backfill gets to where Prysm has pruned, says so, asks ever more rarely and in SSZ, and goes on when it can", async () => {
  await using beacon = await prysm(27);
  await using node = await followWithIndex([beacon]);
  const notice = await noticeOn("backfill", /^Backfill is stuck at slot 27: .* 400 .* pruned .* --backfill-epochs/);
  expect(notice).not.toContain("127.0.0.1");
  expect(await node.oldestSlot()).toBe(27);
  const [estimates, attempts] = [node.lines(/^backfilling/).length, () => requestsTo(beacon, /blocks\/26$/)];
  await waitFor("a pause of seconds", () => attempts().at(-1).time - attempts().at(-2).time >= 2000);
  expect(attempts().length).toBeLessThanOrEqual(7);
  expect([node.lines(/^backfilling/).length, node.lines(/^backfill waits/).length]).toEqual([estimates, 1]);
  await node.reaches(beacon.reveal(62));

  beacon.faults.prunedBefore = 0;
  await node.says(/backfill is complete/);
  expect(currentNotices()).toEqual({});
  expect(requestsTo(beacon, /blocks/).filter(({ accept }) => accept.includes("json"))).toEqual([]);
});

test("what Prysm has pruned is taken from the next node", async () => {
  await using beacon = await prysm(27);
  await using other = await startBeaconServer(folder, { slot: 60 });
  await using node = await followWithIndex([beacon, other]);
  await node.says(/backfill is complete: the oldest block is at slot 0/);
  expect(node.lines(/waits/)).toEqual([]);
});

test("a reconstruction that is stuck says why", async () => {
  await using beacon = await startBeaconServer(folder, { slot: 60 });
  const { root } = beacon.chain.blocks.find(({ slot }) => slot === 10);
  beacon.faults.error = { status: 503, path: new RegExp(root) };
  await using node = await followWithIndex([beacon], { history: { reconstruct: { statePath: null } } });
  await noticeOn("backfill", /^Reconstruction is stuck at slot 0: the beacon node answers 503/);
  beacon.faults.error = undefined;
  await noNoticeOn("backfill");
  beacon.reveal(80);
  await node.says(/reconstruction is complete/);
});

test("a depth ends backfill early, and 0 asks for no old block", async () => {
  await using beacon = await startBeaconServer(folder, { slot: 60 });
  {
    await using node = await followWithIndex([beacon], { history: { backfillEpochs: 0 } });
    await node.reaches(beacon.head);
    await afterPolls(beacon, 3);
    expect(await node.oldestSlot()).toBe(40);
    expect(requestsTo(beacon, /blocks\/[0-3]?\d$/)).toEqual([]);
  }
  await using node = await followWithIndex([beacon], { history: { backfillEpochs: 4 } });
  await node.says(/backfill is complete: the oldest block is at slot 24/);
});

test("history leaves half of an advertised rate limit to the head", async () => {
  await using beacon = await startBeaconServer(folder, { slot: 60 });
  await using source = await openSource([beacon]);
  await source.archive.synced;
  beacon.faults.rateLimit = { requests: 1000, windowMs: 600_000, advertised: true };
  const before = beacon.requests.length;
  const spend = async () => {
    for (;;) await source.archive.blockAtSlot(1, accept, source.signal);
  };
  await expect(spend()).rejects.toMatchObject({ isYielding: true, summary: expect.stringContaining("rate limit") });
  expect(requestsTo({ requests: beacon.requests.slice(before) }, /blocks/).length).toBeLessThanOrEqual(500);
  await source.reaches(beacon.reveal());
  expect(beacon.requests.filter(({ status }) => status === 429)).toEqual([]);
});

test("history asks for nothing after a 429, nor while the head is behind", async () => {
  await using beacon = await startBeaconServer(folder, { slot: 60 });
  await using source = await openSource([beacon]);
  await source.archive.synced;
  const ask = () => source.archive.blockAtSlot(1, accept, source.signal);
  const yields = (cause) =>
    waitFor(`history to yield to ${cause}`, () =>
      ask().then(
        () => false,
        ({ summary }) => cause.test(summary),
      ),
    );

  beacon.faults.hang = /blocks\/([6-9]\d|0x)/;
  beacon.reveal(70);
  await yields(/the head is behind/);
  const asked = requestsTo(beacon, /blocks\/1$/).length;
  await afterPolls(beacon, 2);
  await expect(ask()).rejects.toMatchObject({ isYielding: true });
  expect(requestsTo(beacon, /blocks\/1$/)).toHaveLength(asked);
  beacon.faults.hang = undefined;
  await source.reaches(beacon.head);

  beacon.faults.error = { status: 429, path: /blocks/ };
  await yields(/rate limit is left to the head/);
  beacon.faults.error = undefined;
  await waitFor("history to go on", () => ask().catch(() => null));
});

async function historicState(directory, slot) {
  const chain = await loadServedChain(directory);
  const statePath = join(scratchDir(), "state.ssz");
  writeFileSync(statePath, chain.stateAfter(chain.blocks.find((block) => block.slot === slot)).serialize());
  return statePath;
}

test.each([
  ["another network's", async () => historicState(await writeChain(2, { seed: 12 }), 2), /another network's/],
  ["no state", async () => join(folder, "config.yaml"), /config.yaml: .*no state/],
  ["a recent orphan's", () => historicState(folder, ORPHAN), /its state at slot 4 is not on the indexed chain/],
])("--historic-state that is %s is refused before the node has caught up", async (_, write, message) => {
  const statePath = await write();
  await using beacon = await startBeaconServer(folder, { slot: 60, faults: { hang: /blocks/ } });
  await using node = await followWithIndex([beacon], { history: { reconstruct: { statePath } } });
  await expect(node.running).rejects.toThrow(message);
});

test("--historic-state of an orphan that the head's state no longer remembers is refused before any backfill", async () => {
  const statePath = await historicState(folder, ORPHAN);
  await using beacon = await startBeaconServer(folder);
  await using node = await followWithIndex([beacon], { history: { reconstruct: { statePath } } });
  await expect(node.running).rejects.toThrow(/its state at slot 4 is not on the indexed chain/);
  expect(requestsTo(beacon, /blocks\/[0-7]?\d$/)).toEqual([]);
});
