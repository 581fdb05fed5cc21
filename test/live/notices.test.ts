import { afterEach, beforeAll, expect, test, vi } from "vitest";
import { currentNotices } from "../../core/notices.ts";
import { askEngine } from "../../node/engine/client.ts";
import { startBeaconServer } from "../support/beacon-server.ts";
import { startEngine } from "../support/engine.ts";
import { fromGenesis, noNoticeOn, noticeOn, openSource } from "./in-process.ts";
import { afterPolls, writeChain } from "./support.ts";

let folder;

beforeAll(async () => {
  folder = await writeChain(30);
});
afterEach(() => {
  vi.useRealTimers();
});

test.each([
  ["wants credentials", { credentials: { basic: "a:b" } }, /answers 401 Unauthorized/],
  ["is Teku, called by a name that it does not allow", { client: "teku" }, /answers 403 .* host allowlist/],
  ["hangs", { hang: /./ }, /gave no full answer within 10 s/],
  ["limits our rate", { error: { status: 429, retryAfter: 3 } }, /answers 429/],
  ["is syncing", { syncing: true, behind: 5 }, /is still syncing/],
  ["has lost its execution client", { elOffline: true, behind: 5 }, /its execution client is offline/],
  ["is Prysm, with the payloads pruned", { client: "prysm", prunedBefore: 99 }, /answers 400 .* pruned the payload/],
])("a notice names the cause while the beacon node %s", async (_, faults, cause) => {
  await using beacon = await startBeaconServer(folder, { slot: 20 });
  await using source = await openSource([beacon]);
  await source.reaches(beacon.head);
  Object.assign(beacon.faults, faults);
  beacon.reveal(22);
  expect(await noticeOn("source", cause)).not.toContain("127.0.0.1");

  for (const name of Object.keys(faults)) delete beacon.faults[name];
  await source.reaches(beacon.head);
  await noNoticeOn("source");
  expect(beacon.requests.filter(({ path, accept }) => path.includes("/blocks/") && accept.includes("json"))).toEqual(
    [],
  );
});

test("there is a notice only while no node works, and it has each one's cause", async () => {
  await using first = await startBeaconServer(folder, { slot: 5 });
  await using second = await startBeaconServer(folder, { slot: 5 });
  await using source = await openSource([first, second]);
  await first.stop();
  await vi.waitUntil(() => source.log.warn.mock.calls.length, { timeout: 60_000 });
  await afterPolls(second, 2);
  expect(currentNotices()).toEqual({});

  await second.stop();
  second.faults.wrongNetwork = true;
  await second.restart();
  await noticeOn("source", /beacon node 1 cannot be reached; beacon node 2 is on another chain\.$/);
  await first.restart();
  await noNoticeOn("source");
});

test("a node that says that it is well, and has had no block for minutes, is called stalled", async () => {
  await using beacon = await startBeaconServer(folder, { slot: 5 });
  await using source = await openSource([beacon], { start: fromGenesis(folder) });
  await source.reaches(beacon.head);
  vi.useFakeTimers({ toFake: ["Date"] });
  vi.setSystemTime(Date.now() + 60_000);
  await afterPolls(beacon, 2);
  expect(currentNotices()).toEqual({});
  vi.setSystemTime(Date.now() + 241_000);
  await noticeOn("source", /no new block for over 5 minutes/);
  beacon.reveal(6);
  await noNoticeOn("source");
});

test("a wait for an engine that hangs has a deadline", async () => {
  using engine = await startEngine({ hangs: true });
  await expect(askEngine(engine.settings, { method: "eth_chainId", params: [] }, { timeoutMs: 100 })).rejects.toThrow(
    "gives no answer within 0.1 s",
  );
});
