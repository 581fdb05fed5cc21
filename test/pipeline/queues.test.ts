import { expect, test } from "vitest";
import { toHex } from "../../core/bytes.ts";
import { devnetConfig } from "../../node/devnet/config.ts";
import { Devnet } from "../../node/devnet/devnet.ts";
import { ETH, PERFECT_SCENARIO } from "../../node/devnet/scenario.ts";
import { blockRoot, generate } from "../../node/devnet/test-support.ts";
import { importAll, runPipeline } from "../support/pipeline.ts";
import { everyRow, proceduresOn } from "../support/procedures.ts";

const QUEUES = ["deposits", "activations", "exits", "withdrawals", "consolidations"];

/** Each entry as its subject and amount, from the front. */
function queuesOf(state) {
  const { epoch } = state.epochCtx;
  const validators = state.validators.getAllReadonlyValues().map((record, index) => ({ ...record, index }));
  const inLine = (waits, due) =>
    validators
      .filter(waits)
      .sort(
        (a, b) => a[due] - b[due] || a.activationEligibilityEpoch - b.activationEligibilityEpoch || a.index - b.index,
      )
      .map(({ index, effectiveBalance }) => [index, String(effectiveBalance)]);
  const list = (name) => state[name]?.getAllReadonlyValues() ?? [];
  return {
    deposits: list("pendingDeposits").map(({ pubkey, amount }) => [toHex(pubkey), String(amount)]),
    activations: inLine((v) => v.activationEligibilityEpoch < Infinity && v.activationEpoch > epoch, "activationEpoch"),
    exits: inLine((v) => v.exitEpoch < Infinity && v.exitEpoch > epoch, "exitEpoch"),
    withdrawals: list("pendingPartialWithdrawals").map(({ validatorIndex, amount }) => [
      validatorIndex,
      String(amount),
    ]),
    consolidations: list("pendingConsolidations").map(({ sourceIndex }) => [
      sourceIndex,
      String(validators[sourceIndex].effectiveBalance),
    ]),
  };
}

/** Holds the lists and the summary against the state, and returns the lists. */
async function expectQueuesOf(state, db) {
  const api = proceduresOn(db);
  const [real, { data: summary }, listed] = [queuesOf(state), await api.queues.summary(), {}];
  for (const queue of QUEUES) {
    const rows = await everyRow(api.queues.list, { queue, limit: 5 });
    const where = `${queue} at slot ${state.slot}`;
    expect(
      rows.map((row) => [row.pubkey ?? row.validator_index, row.amount]),
      where,
    ).toEqual(real[queue]);
    expect(
      rows.map(({ position }) => position),
      where,
    ).toEqual(rows.map((_, place) => place + 1));
    const amount = String(real[queue].reduce((sum, [, each]) => sum + Number(each), 0));
    const wait_epochs = rows.length === 0 ? 0 : rows.at(-1).expected_epoch - summary.epoch;
    const exists = "pendingDeposits" in state || queue === "activations" || queue === "exits";
    expect(summary[queue], where).toEqual(
      exists ? expect.objectContaining({ length: rows.length, amount, wait_epochs }) : null,
    );
    listed[queue] = rows;
  }
  return { ...listed, summary };
}

/** Imports the blocks, checks the queues at every `step`th, and returns what was listed there by slot. */
async function follow(start, blocks, step) {
  const seen = new Map();
  await runPipeline(start, async (node, db) => {
    seen.set(start.slot, await expectQueuesOf(start, db));
    for (let first = 0; first < blocks.length; first += step) {
      const part = blocks.slice(first, first + step);
      await importAll(node, part);
      await node.flush();
      seen.set(part.at(-1).post.slot, await expectQueuesOf(part.at(-1).post, db));
    }
  });
  return seen;
}

const times = (count, operation) => Array.from({ length: count }, (_, turn) => operation(turn));

const BUSY = {
  seed: 3,
  validators: 64,
  genesisTime: 0,
  config: devnetConfig({ ELECTRA_FORK_EPOCH: 0, FULU_FORK_EPOCH: 6 }),
  scenario: {
    ...PERFECT_SCENARIO,
    compoundingShare: 0.5,
    operations: [
      ...times(14, (turn) => ({ kind: "depositRequest", slot: 18 + turn, amount: (turn % 3 ? 32 : 100) * ETH })),
      ...times(9, (turn) => ({ kind: "voluntaryExit", slot: 20 + turn, validator: turn })),
      // Its validator is leaving, so it goes to the back of the queue time and again.
      { kind: "topUpRequest", slot: 33, validator: 8, amount: 2 * ETH },
      { kind: "partialWithdrawalRequest", slot: 19, every: 6, amount: ETH / 1000 },
      { kind: "consolidation", slot: 30, every: 14 },
    ],
  },
};
const busy = generate(BUSY, 128);

test("from Electra on, the queues are the state's at every head, and deposits are credited when expected", async () => {
  const seen = await follow(busy.genesis, busy.blocks, 3);
  for (const queue of QUEUES)
    expect(Math.max(...seen.values().map((lists) => lists[queue].length)), queue).toBeGreaterThan(1);

  const newKeys = seen.get(33).deposits.filter((deposit) => deposit.validator_index === null);
  const creditedIn = (pubkey) =>
    busy.blocks.find(({ post }) => post.validators.getAllReadonlyValues().some((v) => toHex(v.pubkey) === pubkey)).post
      .epochCtx.epoch;
  expect(new Set(newKeys.map((deposit) => deposit.expected_epoch)).size).toBeGreaterThan(3);
  expect(newKeys.map((deposit) => deposit.expected_epoch)).toEqual(newKeys.map(({ pubkey }) => creditedIn(pubkey)));
});

test("a starting state brings its queues along", async () => {
  const seen = await follow(busy.stateAt(45), busy.blocks.slice(45, 100), 11);
  expect(seen.get(45).deposits.length).toBeGreaterThan(5);
});

test("a reorg takes back what the lost branch added to the queues and took from them, and is recorded", async () => {
  const operations = [{ kind: "depositRequest", slot: 44, every: 1, amount: 77 * ETH }];
  const rival = new Devnet({ ...BUSY, scenario: { ...BUSY.scenario, missedVoteRate: 0.9, operations } });
  const losing = [...rival.slots(busy.stateAt(44), 45).take(7)].map(({ produced }) => produced);
  await runPipeline(busy.genesis, async (node, db) => {
    await importAll(node, [...busy.blocks.slice(0, 44), ...losing]);
    await node.flush();
    const before = await expectQueuesOf(losing.at(-1).post, db);
    expect(before.deposits.at(-1).amount).toBe(String(77 * ETH));
    await importAll(node, busy.blocks.slice(44, 60));
    await node.flush();
    await expectQueuesOf(busy.stateAt(60), db);
    expect((await proceduresOn(db).forks.reorgs({})).data).toMatchObject([
      { depth: 7, fork_slot: 44, old_head: { slot: 51, root: blockRoot(losing.at(-1)) } },
    ]);
  });
});

test("before Electra, validators are activated and exit when expected; the upgrade queues those that still wait", async () => {
  const config = devnetConfig({
    DENEB_FORK_EPOCH: 0,
    ELECTRA_FORK_EPOCH: 9,
    MIN_PER_EPOCH_CHURN_LIMIT: 2,
    CHURN_LIMIT_QUOTIENT: 65536,
  });
  const scenario = {
    ...PERFECT_SCENARIO,
    eth1Deposits: times(14, () => ({ kind: "newValidator", slot: 0, amount: 32 * ETH })),
    operations: times(6, (turn) => ({ kind: "voluntaryExit", slot: 25 + turn, validator: turn })),
  };
  const { genesis, blocks, stateAt } = generate({ seed: 4, validators: 48, genesisTime: 0, config, scenario }, 76);
  const seen = await follow(genesis, blocks, 4);

  const recordOf = (index) => stateAt(71).validators.getReadonly(index);
  const estimates = [...seen.values()]
    .flatMap(({ activations }) => activations)
    .filter((row) => !row.scheduled && recordOf(row.validator_index).activationEpoch < Infinity);
  expect(new Set(estimates.map((row) => row.expected_epoch)).size).toBeGreaterThan(3);
  expect(estimates.map((row) => row.expected_epoch)).toEqual(
    estimates.map((row) => recordOf(row.validator_index).activationEpoch),
  );
  expect(seen.get(28).summary.next_exit_epoch).toBe(recordOf(4).exitEpoch);
  expect(seen.get(72).deposits).toHaveLength(4);
});
