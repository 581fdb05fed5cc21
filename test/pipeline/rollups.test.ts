import { beforeAll, expect, test } from "vitest";
import { openDatabase } from "../../core/db/client.ts";
import { coveredParts } from "../../core/index/coverage.ts";
import { loadView } from "../../core/index/view.ts";
import { entryClass } from "../../core/ledger/entry.ts";
import { readAllBalances } from "../../core/ledger/read-balances.ts";
import { readDailyTotals } from "../../core/ledger/read-daily-totals.ts";
import { readStatement } from "../../core/ledger/read-statement.ts";
import { readSummary } from "../../core/ledger/read-summary.ts";
import { joinPlans, planDays } from "../../core/ledger/sum-plan.ts";
import { devnetConfig } from "../../node/devnet/config.ts";
import { PERFECT_SCENARIO } from "../../node/devnet/scenario.ts";
import { generate } from "../../node/devnet/test-support.ts";
import { rollUp } from "../../worker/rollup.ts";
import { daysToRollUp } from "../../worker/rollup-schedule.ts";
import { dumpIndex } from "../support/index.ts";
import { indexBlocks } from "../support/pipeline.ts";

// Twenty slots make a day, so that days end inside epochs. Day 32, from slot 100 on, opens a period.
const [FIRST_DAY, LAST_DAY, HEAD_SLOT] = [27, 37, 215];
const config = devnetConfig({ DENEB_FORK_EPOCH: 0, SECONDS_PER_SLOT: 4320, SLOT_DURATION_MS: 4_320_000 });
const scenario = { ...PERFECT_SCENARIO, missedVoteRate: 0.05, lateVoteRate: 0.05 };
const chain = generate({ seed: 3, validators: 40, genesisTime: FIRST_DAY * 86_400, config, scenario }, HEAD_SLOT);
const VALIDATORS = [0, 31, 32, 39];
const RANGES = [
  [20, 50],
  [27, 27],
  [28, 31],
  [29, 34],
  [30, 30],
  [31, 32],
  [33, 37],
  [37, 37],
];

const blocksIn = (first, last) => chain.blocks.filter(({ post }) => first <= post.slot && post.slot <= last);
const sum = (entries, field = "amount") => entries.reduce((total, entry) => total + entry[field], 0);

function open(url) {
  const db = openDatabase(url);
  return { db, [Symbol.asyncDispose]: () => db.$disconnect() };
}

async function rollUpAll(db, afterEach = async () => {}) {
  for (;;) {
    const [day] = await daysToRollUp(await loadView(db));
    if (day === undefined) return;
    await rollUp({ db }, day);
    await afterEach();
  }
}

/** What a validator's statements, which use no rollup, say about these covered slots. */
function figuresOf(statements, { firstSlot, lastSlot }) {
  const balanceAfter = (slot) => {
    const epoch = statements.findLast(({ epoch }) => epoch * 8 <= slot);
    return epoch.openingBalance + sum(epoch.entries.filter((entry) => entry.slot <= slot));
  };
  const entries = statements
    .flatMap(({ entries }) => entries)
    .filter(({ slot }) => firstSlot <= slot && slot <= lastSlot);
  const [income, capital] = ["income", "capital"].map((name) =>
    sum(entries.filter(({ kind }) => entryClass(kind) === name)),
  );
  const closingBalance = balanceAfter(lastSlot);
  return {
    openingBalance: closingBalance - sum(entries),
    income,
    capital,
    idealIncome: sum(entries, "ideal"),
    closingBalance,
  };
}

async function expectSumsOfStatements(db) {
  const view = await loadView(db);
  const statements = [];
  for (const validator of VALIDATORS) {
    statements[validator] = await readStatement(view, validator, { fromEpoch: 0, toEpoch: 100 });
    for (const day of await readDailyTotals(view, validator, { fromDay: FIRST_DAY, toDay: LAST_DAY })) {
      const { idealIncome, closingBalance, income, capital } = figuresOf(statements[validator], day);
      expect(day).toMatchObject({ idealIncome, closingBalance });
      expect(Object.values(day.byKind).reduce((a, b) => a + b)).toBe(income + capital);
    }
  }
  for (const [fromDay, toDay] of RANGES) {
    const slots = { firstSlot: (fromDay - FIRST_DAY) * 20, lastSlot: (toDay - FIRST_DAY) * 20 + 19 };
    const coverage = coveredParts(view.coverage.rewards, slots);
    const validators = (coverage.length > 0 ? VALIDATORS : []).map((validator) => {
      const parts = coverage.map((part) => figuresOf(statements[validator], part));
      return {
        validator,
        openingBalance: parts[0].openingBalance,
        income: sum(parts, "income"),
        idealIncome: sum(parts, "idealIncome"),
        capital: sum(parts, "capital"),
        unexplained: 0,
        changeInGaps: sum(parts.slice(1), "openingBalance") - sum(parts.slice(0, -1), "closingBalance"),
        closingBalance: parts.at(-1).closingBalance,
      };
    });
    expect(await readSummary(view, VALIDATORS, { fromDay, toDay })).toEqual({ coverage, validators });
  }
}

async function expectBalancesOfStates(db, slots) {
  const view = await loadView(db);
  for (const slot of slots)
    expect([...(await readAllBalances(view, slot))]).toEqual(chain.stateAt(slot).balances.getAll());
}

const rollupSlots = async (db) =>
  (await db.rollup.findMany({ orderBy: { lastSlot: "asc" } })).map(({ firstSlot, lastSlot }) => [firstSlot, lastSlot]);

let whole;
beforeAll(async () => {
  whole = await indexBlocks(chain.genesis, chain.blocks);
  await using index = open(whole);
  await rollUpAll(index.db);
});

test("each finalized day has one rollup from the start of its period, and the unfinished day its latest step", async () => {
  await using index = open(whole);
  const { db } = index;
  expect(await rollupSlots(db)).toEqual([
    ...[19, 39, 59, 79, 99].map((lastSlot) => [8, lastSlot]),
    ...[119, 139, 159, 179, 191].map((lastSlot) => [100, lastSlot]),
  ]);
  expect(await db.rollupChunk.count()).toBe(10 * 2);
  await expectSumsOfStatements(db);
});

test("balances that build on a rollup are the states'", async () => {
  await using index = open(whole);
  await expectBalancesOfStates(index.db, [23, 24, 40, 103, 104, 191, 192, HEAD_SLOT]);
});

test("a range of days is read from the rollups at its ends and at the end of a period", async () => {
  await using index = open(whole);
  const plans = await planDays(await loadView(index.db), { fromDay: 29, toDay: LAST_DAY });
  const { factors, balancesFrom, unrolled } = plans.reduce(joinPlans);
  expect(Object.fromEntries(factors)).toEqual({ 39: -1, 99: 1, 191: 1 });
  expect([balancesFrom, unrolled]).toEqual([191, [{ firstSlot: 192, lastSlot: HEAD_SLOT }]]);
});

test("sums are right at every step while older history joins, and the rollups end as if it had been there", async () => {
  const before = await dumpIndex(whole);
  await using index = open(whole);
  const { db } = index;
  await db.$executeRaw`TRUNCATE rollups, rollup_chunks`;
  await expectSumsOfStatements(db);
  for (const firstSlot of [128, 48, 0]) {
    await db.coverage.updateMany({ where: { kind: "rewards" }, data: { firstSlot } });
    await rollUpAll(db, firstSlot === 48 ? () => expectSumsOfStatements(db) : undefined);
  }
  expect(await dumpIndex(whole)).toEqual(before);
});

test("across a gap in coverage, what a balance did in the gap is no one's income", async () => {
  const databaseUrl = await indexBlocks(chain.genesis, blocksIn(1, 66));
  await indexBlocks(chain.stateAt(75), blocksIn(76, 150), { databaseUrl });
  await using index = open(databaseUrl);
  const { db } = index;
  await rollUpAll(db);
  await expectSumsOfStatements(db);

  await expectBalancesOfStates(db, [47, 66, 75, 79, 80, 150]);

  const { coverage, validators } = await readSummary(await loadView(db), [7], { fromDay: FIRST_DAY, toDay: LAST_DAY });
  const balanceAt = (slot) => chain.stateAt(slot).balances.get(7);
  expect(coverage).toEqual([
    { firstSlot: 0, lastSlot: 66 },
    { firstSlot: 75, lastSlot: 150 },
  ]);
  expect(validators).toMatchObject([
    { openingBalance: balanceAt(0), changeInGaps: balanceAt(75) - balanceAt(66), closingBalance: balanceAt(150) },
  ]);
  // The older range's own last blocks were never seen to be finalized.
  expect((await rollupSlots(db)).filter(([firstSlot]) => firstSlot < 66).at(-1)).toEqual([8, 39]);
});

test("a summary that would sum too many chunks of votes is refused before it starts", async () => {
  await using index = open(whole);
  const scattered = Array.from({ length: 10_000 }, (_, chunk) => chunk * 4096);
  const view = { ...(await loadView(index.db)), coverage: { rewards: [{ firstSlot: 200, lastSlot: 400 }] } };
  expect(await readSummary(view, scattered, { fromDay: 37, toDay: 47 })).toBeNull();
});
