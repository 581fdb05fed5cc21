import { expect, test } from "vitest";
import { openDatabase } from "../../core/db/client.ts";
import { DEFAULT_SETTINGS } from "../../core/monitor/alerts/settings.ts";
import { markLive } from "../../core/monitor/live-mark.ts";
import { setWatchedList } from "../../core/monitor/watched.ts";
import { devnetConfig } from "../../node/devnet/config.ts";
import { Devnet } from "../../node/devnet/devnet.ts";
import { PERFECT_SCENARIO } from "../../node/devnet/scenario.ts";
import { generate } from "../../node/devnet/test-support.ts";
import { checkIndex, startMonitorState } from "../../worker/monitor/check.ts";
import { Watch } from "../../worker/monitor/watch.ts";
import { referenceDatabase } from "../support/database.ts";
import { importAll, runPipeline, SILENT } from "../support/pipeline.ts";

const range = (first, last) => Array.from({ length: last - first + 1 }, (_, offset) => first + offset);
const config = devnetConfig({
  ALTAIR_FORK_EPOCH: 0,
  CAPELLA_FORK_EPOCH: 0,
  ELECTRA_FORK_EPOCH: 0,
  FULU_FORK_EPOCH: 0,
  BELLATRIX_FORK_EPOCH: 0,
  DENEB_FORK_EPOCH: 0,
  SHARD_COMMITTEE_PERIOD: 0,
});
const chainOptions = (scenario) => ({
  seed: 5,
  validators: 48,
  genesisTime: 1_700_000_000,
  config,
  scenario: { ...PERFECT_SCENARIO, ...scenario },
});

/** Watches everyone. Each call of the result is a check by a monitor that has just started, and gives what it raised. */
async function monitorOn(db, kinds) {
  await startMonitorState(db);
  await setWatchedList(db, "file", [{ label: "fleet", ranges: [[0, 199]], pubkeys: [], addresses: [] }]);
  return async (options) => {
    const raised = await checkIndex(db, {
      settings: DEFAULT_SETTINGS,
      watch: new Watch(SILENT),
      uptimeMs: 0,
      ...options,
    });
    return raised.filter(({ kind }) => kinds.test(kind));
  };
}

const brief = (alerts) =>
  alerts.map(({ title, events }) => [title.replace(/^\[.*?\] /, ""), events.map(({ validator }) => validator)]);

test("history raises nothing; then an outage, and exits over several blocks, are one message each", async () => {
  const down = range(0, 9);
  const operations = [
    { slot: 3, kind: "proposerSlashing", validator: 47 },
    ...range(20, 25).map((validator) => ({ slot: validator, kind: "voluntaryExit", validator })),
  ];
  const chain = generate(chainOptions({ operations, unreliable: { validators: down, downRate: 1 } }), 48);
  await runPipeline(chain.genesis, async (node, db) => {
    const check = await monitorOn(db, /^(slashed|exit|offline|sync_participation_low|efficiency_low)$/);
    const [history, live] = [chain.blocks.slice(0, 4), chain.blocks.slice(4)];
    await importAll(node, history);
    await node.flush();
    expect(await check()).toEqual([]);
    await markLive(db, history.at(-1).post.slot);
    expect(await check()).toEqual([]);
    expect([await db.slashing.count(), await db.alert.count()]).toEqual([1, 0]);

    const raised = [];
    for (const block of live) {
      await importAll(node, [block]);
      await node.flush();
      raised.push(...(await Promise.all([check(), check()])).flat());
    }
    expect(brief(raised)).toEqual([
      ["6 exits were asked for", range(20, 25)],
      ["10 validators are offline", down],
    ]);
    expect(raised[1].text).toBe("Validators 0-9 (fleet): no vote from epoch 0 on.");
  });
});

test("a slashing is told from a block that is not the head, corrected, and told again when it is included", async () => {
  const slashing = (slot) => [{ slot, kind: "proposerSlashing", validator: 7 }];
  const winning = generate(chainOptions({ missedSlots: [11], operations: slashing(16) }), 17);
  const rival = new Devnet(chainOptions({ missedVoteRate: 1, operations: slashing(11) }));
  const [{ produced: orphan }] = rival.slots(winning.stateAt(10), 11).take(1);
  const through = (first, last) => winning.blocks.filter(({ post }) => first <= post.slot && post.slot <= last);

  await runPipeline(winning.genesis, async (node, db) => {
    const check = await monitorOn(db, /^slashed$/);
    const after = async (blocks) => {
      await importAll(node, blocks);
      await node.flush();
      return brief(await check());
    };
    await after(through(1, 2));
    await markLive(db, 2);
    expect(await after(through(3, 14))).toEqual([]);
    expect(await after([orphan])).toEqual([["Validator 7 was slashed", [7]]]);
    expect((await db.head.findFirst()).slot).toBe(14);
    expect(await after([])).toEqual([["Correction of: Validator 7 was slashed", [7]]]);
    expect(await after(through(15, 15))).toEqual([]);
    expect(await after(through(16, 16))).toEqual([["Validator 7 was slashed", [7]]]);
    expect(await after(through(17, 17))).toEqual([]);
  });
});

test("a head that stands still is told once, not for the time that slotwatch was down, and so is its moving on", async () => {
  const db = openDatabase(await referenceDatabase());
  const check = await monitorOn(db, /./);
  const titles = async (uptimeMs) => brief(await check({ uptimeMs })).map(([title]) => title);
  expect(await titles(3_600_000)).toEqual([]);
  await db.$executeRaw`UPDATE monitor_state SET head_moved_at = now() - interval '1 hour'`;
  expect(await titles(1000)).toEqual([]);
  expect(await titles(300_000)).toEqual(["The index has stalled"]);
  expect([await titles(400_000), await titles(0)]).toEqual([[], []]);
  await db.$executeRaw`UPDATE monitor_state SET head_slot = head_slot - 1`;
  expect([await titles(400_000), await titles(400_000)]).toEqual([["The index is moving again"], []]);
  await db.$disconnect();
});
