import { beforeAll, expect, it } from "vitest";
import { startBeaconServer } from "../support/beacon-server.ts";
import { newStorage } from "../support/database.ts";
import { waitFor } from "../support/slotwatch.ts";
import { afterPolls, follow, requestsTo, writeChain } from "./support.ts";

const ORPHAN_SLOTS = [12, 23, 24];
let folder: string;

beforeAll(async () => {
  const orphanBranches = [
    { slot: 12, length: 1 },
    { slot: 23, length: 2 },
  ];
  folder = await writeChain(71, { scenario: { orphanBranches, missedSlots: [5, 32, 33] } });
});

async function fromGenesis(...servers) {
  const urls = servers.flatMap(({ url }) => ["--beacon-api", url]);
  return follow([...(await newStorage()).flags, "--testnet-dir", folder, ...urls]);
}

async function expectOrphansKept(slotwatch, { chain }) {
  for (const { root } of chain.blocks.filter(({ slot }) => ORPHAN_SLOTS.includes(slot))) {
    expect(await slotwatch.header(root)).toMatchObject({ root, canonical: false });
  }
}

it("follows slot by slot in SSZ, through orphans that are the head first, and needs no state", async () => {
  await using server = await startBeaconServer(folder, { slot: 0 });
  await using slotwatch = await fromGenesis(server);
  await waitFor("the event stream", () => server.openStreams);
  for (let slot = 1; slot <= 24; slot++) {
    const head = server.reveal(slot);
    await waitFor("a download", () => requestsTo(server, new RegExp(`/(${head.root}|${head.slot})$`)).length);
    if (ORPHAN_SLOTS.includes(slot)) await slotwatch.reaches(head);
  }
  await slotwatch.reaches(server.reveal(39));
  await afterPolls(server, 3);

  await expectOrphansKept(slotwatch, server);
  // The wall clock is years ahead. Ticking to it would pull up the finality that slot 40 brings.
  const finalized_epoch = server.chain.stateAfter(server.head).finalizedCheckpoint.epoch;
  expect(await slotwatch.status()).toMatchObject({ finalized_epoch, unexplained_entries: 0 });
  expect(requestsTo(server, /states/)).toEqual([]);
  expect(new Set(requestsTo(server, /blocks/).map(({ accept }) => accept))).toEqual(
    new Set(["application/octet-stream"]),
  );
});

it("keeps the orphans that are announced while it catches up, under a rate limit", async () => {
  const error = { status: 429, path: /blocks/, every: 23 };
  await using server = await startBeaconServer(folder, { slot: 0, faults: { error } });
  await using slotwatch = await fromGenesis(server);
  await waitFor("the event stream", () => server.openStreams);
  await slotwatch.reaches(server.reveal());

  await expectOrphansKept(slotwatch, server);
  expect(server.requests.some(({ status }) => status === 429)).toBe(true);
  expect(requestsTo(server, /blocks\/\d+$/).length).toBeGreaterThan(50);
});

it("walks back by root over all that it cannot get by slot", async () => {
  await using server = await startBeaconServer(folder, { faults: { error: { status: 404, path: /blocks\/\d+$/ } } });
  await using slotwatch = await fromGenesis(server);
  await slotwatch.reaches(server.head);
  expect((await slotwatch.status()).coverage.rewards).toHaveLength(1);
});

it("rides out one node's faults, and reports each once", async () => {
  await using server = await startBeaconServer(folder, { slot: 1 });
  await using slotwatch = await fromGenesis(server);
  const { faults } = server;
  await waitFor("the event stream", () => server.openStreams);

  faults.lateBlocks = 3;
  await slotwatch.reaches(server.reveal(2));
  expect(requestsTo(server, new RegExp(server.head.root)).map(({ status }) => status)).toEqual([404, 404, 404, 200]);
  faults.lateBlocks = 0;

  faults.dropEvents = true;
  await slotwatch.reaches(server.reveal(4));
  faults.dropEvents = false;

  faults.stallStream = true;
  for (const slot of [6, 7, 8]) await slotwatch.reaches(server.reveal(slot));
  await slotwatch.says(/event stream .* has stalled/);
  faults.stallStream = false;
  await slotwatch.reaches(server.reveal(9));
  await slotwatch.reaches(server.reveal(10));
  await waitFor("a new event stream", () => server.openStreams);
  server.emit("head", { slot: "soon", block: 7 });
  server.emit("block", { slot: "11", block: `0x${"ab".repeat(32)}` });
  await slotwatch.reaches(server.reveal(11));
  await slotwatch.says(/event stream .* works again/);
  expect(slotwatch.lines(/has stalled/)).toHaveLength(1);

  faults.error = { status: 503 };
  server.reveal(16);
  await slotwatch.says(/answers 503/);
  faults.error = undefined;
  await slotwatch.reaches(server.head);

  faults.syncing = true;
  await slotwatch.says(/is syncing/);
  await slotwatch.reaches(server.reveal(30));
  Object.assign(faults, { syncing: false, behind: 25 });
  await slotwatch.says(/is behind, at slot 4/);
  expect((await slotwatch.status()).head_slot).toBe(30);
  faults.behind = 0;
  await slotwatch.says(/has caught up/);

  for (const pattern of [/answers 503.*trying again/, /is in use again/, /is syncing/, /is behind/]) {
    expect(slotwatch.lines(pattern), `${pattern}`).toHaveLength(1);
  }
});

it("needs none of the optional routes, nor SSZ, and keeps credentials to itself", async () => {
  const credentials = { basic: "user:p@ss,SECRET1", prefix: "/v1/SECRET2", query: "key=SECRET3" };
  const faults = { credentials, jsonOnly: true, error: { status: 404, path: /events|syncing/ } };
  await using server = await startBeaconServer(folder, { slot: 50, faults });
  const url = `${server.url.replace("//", "//user:p%40ss,SECRET1@")}/v1/SECRET2/?key=SECRET3`;
  const env = { SLOTWATCH_BEACON_API: url };
  await using slotwatch = await follow([...(await newStorage()).flags, "--log-level", "debug"], { env });
  await slotwatch.reaches(server.head);
  await slotwatch.reaches(server.reveal(52));
  expect(requestsTo(server, /states/).map(({ status }) => status)).toEqual([406, 200]);
  expect(slotwatch.lines(/event stream .* 404/)).toHaveLength(1);

  credentials.basic = "user:changed";
  await slotwatch.says(/WARN.*answers 401 Unauthorized \(check the credentials/);
  const status = JSON.stringify(await slotwatch.status());
  const { stdout, stderr } = await slotwatch.stop();
  expect(`${stdout}${stderr}${status}`).not.toMatch(/SECRET/);
});

it("fails over from a node that serves a bad block, lacks history, goes down or changes chain", async () => {
  await using first = await startBeaconServer(folder, { slot: 20, faults: { badBlock: 9 } });
  await using second = await startBeaconServer(folder, { slot: 0 });
  const env = { SLOTWATCH_BEACON_API: `${first.url}, ${second.url}`, SLOTWATCH_TESTNET_DIR: folder };
  await using slotwatch = await follow((await newStorage()).flags, { env });
  await slotwatch.says(new RegExp(`${first.url} served a bad copy .* slot 9 has a bad proposer signature.* set aside`));
  await waitFor("another attempt", () => requestsTo(first, /blocks\/9$/).length > 1);
  await slotwatch.reaches(second.reveal(20));
  expect(slotwatch.lines(/bad copy/)).toHaveLength(1);

  second.faults.oldestSlot = 28;
  second.reveal(30);
  await slotwatch.says(new RegExp(`${second.url} does not serve block`));
  await second.stop();
  await slotwatch.reaches(first.reveal(30));
  await slotwatch.says(new RegExp(`${first.url} serves good blocks again`));

  Object.assign(second.faults, { oldestSlot: 0, wrongNetwork: true });
  second.reveal(45);
  second.requests.length = 0;
  await second.restart();
  await slotwatch.says(new RegExp(`${second.url} is on another chain: its genesis validators root`));
  await slotwatch.reaches(first.reveal(35));
  expect(requestsTo(second, /blocks|events/)).toEqual([]);
});
