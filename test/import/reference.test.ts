import { beforeAll, expect, test } from "vitest";
import { toHex } from "../../core/bytes.ts";
import { readStatusHistory } from "../../core/index/status-history.ts";
import { readAllBalances } from "../../core/ledger/read-balances.ts";
import { readStatement } from "../../core/ledger/read-statement.ts";
import { readVotes } from "../../core/ledger/read-votes.ts";
import { referenceDatabase } from "../support/database.ts";
import { orphaned, otherBlocks, withIndex } from "../support/index.ts";
import { expected } from "../support/reference.ts";

const [blocks, head] = [expected("blocks"), expected("head")];
const epochs = Array.from({ length: 81 }, (_, epoch) => expected(`epochs/${epoch}`));
const validators = [...head.balances.keys()];
const ALL = { fromEpoch: 0, toEpoch: 100 };

let url;
let statements;
beforeAll(async () => {
  url = await referenceDatabase();
  statements = await withIndex(url, (view) =>
    Array.fromAsync(validators, (validator) => readStatement(view, validator, ALL)),
  );
});

test("every entry of every validator is the spec's, to the gwei", () => {
  const want = expected("movements").map((change) => [change.validator_index, change.slot, change.kind, change.amount]);
  for (const { slot, proposer, rewards, sync_rewards } of blocks.filter((block) => block.root)) {
    want.push(
      [proposer, slot, "proposal_attestations", rewards.attestations],
      [proposer, slot, "proposal_sync", rewards.sync_aggregate],
    );
    want.push([proposer, slot, "proposal_slashings", rewards.proposer_slashings + rewards.attester_slashings]);
    want.push(...Object.entries(sync_rewards).map(([member, amount]) => [member, slot, "sync_committee", amount]));
  }
  for (const { epoch, attestation_rewards } of epochs) {
    for (const { validator_index, ...amounts } of attestation_rewards) {
      for (const [name, amount] of Object.entries(amounts)) {
        want.push([
          validator_index,
          epoch * 8 + 15,
          ["source", "target", "head"].includes(name) ? `attestation_${name}` : name,
          amount,
        ]);
      }
    }
  }
  const got = statements
    .flat()
    .flatMap(({ entries }) => entries.map((entry) => [entry.validator, entry.slot, entry.kind, entry.amount]));
  const lines = (entries) =>
    entries
      .filter((entry) => entry[3] !== 0)
      .map((entry) => entry.join(" "))
      .sort();
  expect(lines(got)).toEqual(lines(want));
});

test("each epoch opens with the spec's balances, and the head has them too", async () => {
  for (const { epoch, balances } of epochs) {
    const openings = statements.map((statement) => statement.find((row) => row.epoch === epoch)?.openingBalance);
    expect(openings.slice(0, balances.length)).toEqual(balances);
  }
  expect(statements.map((statement) => statement.at(-1).closingBalance)).toEqual(head.balances);
  expect([...(await withIndex(url, (view) => readAllBalances(view, head.slot)))]).toEqual(head.balances);
});

test("the ideal is what a flawless vote earned, and nothing earns more than its ideal", () => {
  let flawless = 0;
  for (const { epoch, duties } of epochs) {
    for (const duty of duties.filter(({ head, slot, inclusion_slot }) => head && inclusion_slot === slot + 1)) {
      const { entries } = statements[duty.validator_index].find((row) => row.epoch === epoch + 1);
      const votes = entries.filter(({ kind }) => /^(attestation|inclusion|inactivity)/.test(kind));
      expect(votes.map(({ ideal }) => ideal)).toEqual(votes.map(({ amount }) => amount));
      flawless += votes.length;
    }
  }
  expect(flawless).toBeGreaterThan(10_000);
  const income = statements
    .flat()
    .flatMap(({ entries }) => entries.filter(({ kind }) => !["deposit", "consolidation"].includes(kind)));
  expect(income.filter(({ amount, ideal }) => amount > ideal)).toEqual([]);
  expect(income.some(({ kind, amount, ideal }) => kind === "attestation_head" && amount === 0 && ideal > 0)).toBe(true);
});

test("duties, inclusions and each epoch's participation are the spec's", () =>
  withIndex(url, async (view) => {
    for (const validator of validators) {
      const want = epochs.flatMap(({ epoch, duties }) =>
        duties
          .filter(({ validator_index }) => validator_index === validator)
          .map(({ slot, committee_index, inclusion_slot, source, target, head }) => ({
            ...{ epoch, slot, source, target, head },
            ...{ committeeIndex: committee_index, inclusionSlot: inclusion_slot, included: inclusion_slot !== null },
          })),
      );
      expect(await readVotes(view, validator, ALL)).toMatchObject(want);
    }
    for (const { epoch, duties, finalized_epoch_at_start } of epochs) {
      const count = (vote) => duties.filter((duty) => duty[vote]).length;
      expect(
        await view.db.settlement.findFirst({ where: { epoch: epoch + 1, nextEpoch: { canonical: true } } }),
      ).toMatchObject({
        ...{ duties: duties.length, includedVotes: count("inclusion_slot") },
        ...{ sourceVotes: count("source"), targetVotes: count("target"), headVotes: count("head") },
      });
      expect(await view.db.epoch.findFirst({ where: { epoch, canonical: true } })).toMatchObject({
        finalizedEpoch: finalized_epoch_at_start,
      });
    }
  }));

test("slots have their scheduled proposers, missed ones too, and orphans are kept and marked", async () => {
  const slots = await withIndex(url, ({ db }) =>
    db.slot.findMany({ where: { slot: { gt: 0 } }, orderBy: { slot: "asc" } }),
  );
  expect(slots.map(({ slot, proposer, blockRoot }) => [slot, proposer, blockRoot && toHex(blockRoot)])).toEqual(
    blocks.map(({ slot, proposer, root }) => [slot, proposer, root]),
  );
  expect(await otherBlocks(url)).toEqual(orphaned(expected("orphans").map(({ root }) => root)));
});

test("every kind of operation is indexed, as many as the chain has", () =>
  withIndex(url, async ({ db }) => {
    const block = { status: "canonical" };
    const count = (table, where) => db[table].count({ where: { block, ...where } });
    const inChain = (name) => Object.values(expected("contents").counts[name]).reduce((sum, number) => sum + number);
    const attestations = await db.attestation.findMany({ where: { block } });
    const payloads = await db.executionPayload.findMany({ where: { block } });

    expect(attestations).toHaveLength(inChain("aggregate"));
    expect(attestations.filter(({ committees }) => committees.length > 1)).toHaveLength(
      inChain("aggregate over several committees"),
    );
    expect(payloads).toHaveLength(593 - 95 - 37 - 9);
    expect(payloads.reduce((sum, { transactionCount }) => sum + transactionCount, 0)).toBe(431);
    expect(payloads.filter(({ baseFeePerGas }) => BigInt(baseFeePerGas.toFixed()) > 2n ** 64n)).toHaveLength(1);
    expect({
      blobs: await count("blobCommitment"),
      deposits: [await count("deposit", { source: "eth1" }), await count("deposit", { source: "request" })],
      badDeposits: await count("deposit", { validSignature: false }),
      exits: [await count("voluntaryExit"), await count("voluntaryExit", { block: { status: "orphaned" } })],
      slashed: [await count("slashing", { kind: "proposer" }), await count("slashing", { kind: "attester" })],
      blsChanges: await count("blsChange"),
      withdrawals: await count("withdrawal"),
      requests: [await count("withdrawalRequest"), await count("consolidationRequest")],
      syncAggregates: await db.block.count({ where: { ...block, syncBits: { not: null } } }),
    }).toEqual({
      ...{ blobs: 214, deposits: [20, 9], badDeposits: 7, exits: [9, 4], slashed: [4, 8], blsChanges: 18 },
      ...{ withdrawals: 1520, requests: [7, 9], syncAggregates: 498 },
    });
  }));

test("a validator's status history is active exactly while it has duties", () =>
  withIndex(url, async (view) => {
    const seen = new Set();
    for (const validator of validators) {
      const history = await readStatusHistory(view, validator);
      for (const { status } of history) seen.add(status);
      const isActive = ({ epoch }) =>
        history.findLast(({ slot }) => slot <= epoch * 8)?.status.startsWith("active") ?? false;
      expect(epochs.map(isActive)).toEqual(
        epochs.map(({ duties }) => duties.some((duty) => duty.validator_index === validator)),
      );
    }
    expect(seen.size).toBe(9);
  }));
