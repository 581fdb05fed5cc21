import { processSlots } from "@lodestar/state-transition";
import { expect, test } from "vitest";
import { readAllBalances } from "../../core/ledger/read-balances.ts";
import { readDailyTotals } from "../../core/ledger/read-daily-totals.ts";
import { readStatement } from "../../core/ledger/read-statement.ts";
import { readVotes } from "../../core/ledger/read-votes.ts";
import { devnetConfig } from "../../node/devnet/config.ts";
import { demoOptions } from "../../node/devnet/demo.ts";
import { Devnet } from "../../node/devnet/devnet.ts";
import { PERFECT_SCENARIO } from "../../node/devnet/scenario.ts";
import { generate, reload } from "../../node/devnet/test-support.ts";
import { withIndex } from "../support/index.ts";
import { importAll, indexBlocks, runPipeline } from "../support/pipeline.ts";

const ALL = { fromEpoch: 0, toEpoch: 100 };
const MIDNIGHT = 20_000 * 86_400;
const demo = generate(demoOptions(MIDNIGHT - 75 * 4), 130);
const canonical = demo.blocks.filter(({ orphan }) => !orphan);

async function expectBalancesOfStates(view, blocks) {
  for (const { post } of blocks) expect([...(await readAllBalances(view, post.slot))]).toEqual(post.balances.getAll());
  expect(await view.db.ledgerEntry.count({ where: { kind: "unexplained" } })).toBe(0);
}

test.each([
  ["in the middle of a phase0 epoch", () => demo.stateAt(12)],
  ["advanced over a fork to a slot whose block follows", () => processSlots(demo.stateAt(79), 80)],
  ["at an epoch's last slot", () => demo.stateAt(87)],
])("from a starting state %s, every balance is the state's", async (_, startingState) => {
  const start = startingState();
  const blocks = canonical.filter(
    ({ post }) => post.slot > start.latestBlockHeader.slot && post.slot < start.slot + 26,
  );
  await withIndex(await indexBlocks(start, blocks), async (view) => {
    await expectBalancesOfStates(view, blocks);
    expect(await readAllBalances(view, start.slot - 1)).toBeNull();
    const [first] = await readStatement(view, 3, ALL);
    expect(first).toMatchObject({ epoch: start.epochCtx.epoch, openingBalance: start.balances.get(3) });
  });
});

test("a finalized day is rolled up to the sums of its entries", async () => {
  await withIndex(await indexBlocks(demo.genesis, demo.blocks), async (view) => {
    expect(await view.db.rollup.findMany()).toContainEqual({ firstSlot: 8, lastSlot: 74 });
    for (const validator of [3, 8, 17, 40, 128, 130]) {
      const entries = (await readStatement(view, validator, ALL)).flatMap((epoch) => epoch.entries);
      const days = await readDailyTotals(view, validator, { fromDay: 19_990, toDay: 20_010 });
      expect(days.map(({ day }) => day)).toEqual([19_999, 20_000]);
      for (const { firstSlot, lastSlot, byKind, idealIncome, closingBalance } of days) {
        const ofDay = entries.filter(({ slot }) => firstSlot <= slot && slot <= lastSlot);
        const sum = (part, field) => part.reduce((total, entry) => total + entry[field], 0);
        for (const [kind, amount] of Object.entries(byKind))
          expect(amount).toBe(
            sum(
              ofDay.filter((entry) => entry.kind === kind),
              "amount",
            ),
          );
        expect(idealIncome).toBe(sum(ofDay, "ideal"));
        expect(closingBalance).toBe(demo.stateAt(lastSlot).balances.getAll()[validator] ?? 0);
      }
    }
  });
});

test("a fault in the ledger is stored as unexplained, and the index goes on with the right balances", async () => {
  const { proposerIndex, slot } = canonical.find(({ post }) => post.slot === 34).block.message;
  const url = await runPipeline(demo.genesis, async (node, db) => {
    await importAll(
      node,
      canonical.filter(({ post }) => post.slot <= slot),
    );
    await node.flush();
    await db.block.updateMany({ where: { slot }, data: { attestationsReward: { increment: 7 } } });
    await importAll(
      node,
      canonical.filter(({ post }) => post.slot > slot && post.slot <= 42),
    );
  });
  await withIndex(url, async (view) => {
    const unexplained = await view.db.ledgerEntry.findMany({ where: { kind: "unexplained" } });
    expect(unexplained).toMatchObject([{ validator: proposerIndex, slot: 39, amount: -7n }]);
    expect([...(await readAllBalances(view, 42))]).toEqual(demo.stateAt(42).balances.getAll());
  });
});

test("penalties that a balance cannot pay are entered as applied", async () => {
  const config = devnetConfig({ DENEB_FORK_EPOCH: 0 });
  const base = generate({ seed: 2, validators: 32, genesisTime: 0, config, scenario: PERFECT_SCENARIO }, 9);
  const start = base.stateAt(9).clone();
  // Validator 1 is due the whole correlation penalty; validator 2 cannot even pay for its missed votes.
  for (const [index, withdrawableEpoch, balance] of [
    [1, 33, 20e9],
    [2, 60, 1000],
  ]) {
    Object.assign(start.validators.get(index), { slashed: true, exitEpoch: 5, withdrawableEpoch });
    start.balances.set(index, balance);
  }
  start.slashings.set(0, 32 * 32e9);
  start.commit();

  const devnet = new Devnet({ seed: 2, validators: 32, genesisTime: 0, config, scenario: PERFECT_SCENARIO });
  const blocks = [...devnet.slots(reload(start), 16).take(4)].flatMap(({ produced }) => produced ?? []);
  await withIndex(await indexBlocks(start, blocks), async (view) => {
    await expectBalancesOfStates(view, blocks);
    const [[first], [second]] = [await readStatement(view, 1, ALL), await readStatement(view, 2, ALL)];
    expect(first.entries.map(({ kind }) => kind).slice(-1)).toEqual(["correlation_penalty"]);
    expect([first.closingBalance, second.closingBalance]).toEqual([0, 0]);
    expect(second.entries.map(({ amount }) => amount)).toEqual([-1000, 0, 0]);
  });
});

test("validators of several chunks, among exited ones, get their own duties", async () => {
  const scenario = {
    ...PERFECT_SCENARIO,
    exitedShare: 0.5,
    missedVoteRate: 0.1,
    lateVoteRate: 0.1,
    compoundingShare: 0.1,
  };
  const large = generate(
    { seed: 4, validators: 4400, genesisTime: 0, config: devnetConfig({ FULU_FORK_EPOCH: 0 }), scenario },
    17,
  );
  await withIndex(await indexBlocks(large.genesis, large.blocks), async (view) => {
    await expectBalancesOfStates(view, large.blocks.slice(-2));
    const sample = Array.from({ length: 40 }, (_, step) => 4080 + step * 8);
    const assigned = large.genesis.epochCtx.getCommitteeAssignments(0, sample);
    expect(assigned.size).toBeGreaterThan(10);
    for (const validator of sample) {
      const duty = assigned.get(validator);
      expect(await readVotes(view, validator, ALL)).toMatchObject(
        duty ? [{ slot: duty.slot, committeeIndex: duty.committeeIndex }] : [],
      );
    }
  });
});
