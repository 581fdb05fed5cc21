import { beforeAll, expect, test } from "vitest";
import { forEachMiss } from "../../core/ledger/read-misses.ts";
import { readStatement } from "../../core/ledger/read-statement.ts";
import { readVotes } from "../../core/ledger/read-votes.ts";
import { ALL_VALIDATORS } from "../../core/ledger/validator-set.ts";
import { referenceDatabase, withClient } from "../support/database.ts";
import { withIndex } from "../support/index.ts";
import { expected } from "../support/reference.ts";

const WHOLE_CHAIN = { fromEpoch: 0, toEpoch: 82 };
const LAST_PHASE0_RULES = 12;
const PARTS = ["source", "target", "head", "inclusion_delay", "inactivity"];
const sum = (amounts) => amounts.reduce((total, amount) => total + amount, 0);

let url;
let misses;

function readMisses(databaseUrl, epochs = WHOLE_CHAIN) {
  return withIndex(databaseUrl, async (view) => {
    const found = [];
    await forEachMiss(view, ALL_VALIDATORS, epochs, (miss) => found.push(miss));
    return found;
  });
}

beforeAll(async () => {
  url = await referenceDatabase();
  misses = await readMisses(url);
});

/** The causes that the spec's own record of a duty implies. */
function causesOf(duty, reward, { epoch, slashed, leak }, hasBlock) {
  if (slashed.includes(reward.validator_index)) return ["slashed"];
  const phase0 = epoch <= LAST_PHASE0_RULES;
  const causes = new Set();
  if (!duty.target && (phase0 ? leak : reward.inactivity < 0)) causes.add("leak");
  if (duty.inclusion_slot === null) return [...causes, "not_included"];

  const hadBlockWithin = (slots) => Array.from({ length: slots }, (_, i) => duty.slot + 1 + i).some(hasBlock);
  const delay = duty.inclusion_slot - duty.slot;
  if (!duty.target) causes.add("wrong_target");
  else if (!duty.head && (phase0 || delay === 1)) causes.add("wrong_head");
  if (phase0) {
    if (!hadBlockWithin(1)) causes.add("next_block_missed");
    if (hadBlockWithin(delay - 1)) causes.add("late");
  } else {
    if (delay > 2) causes.add(hadBlockWithin(2) ? "late" : "next_block_missed");
    if (delay > 1 && duty.target) causes.add(hadBlockWithin(1) ? "late" : "next_block_missed");
  }
  return [...causes];
}

test("every vote has the causes that the spec's record implies, and costs what a flawless peer earned more", () => {
  const blocks = expected("blocks");
  const hasBlock = (slot) => blocks[slot - 1].root !== null;
  const byVote = Map.groupBy(
    misses.filter(({ of }) => of === "vote"),
    ({ epoch, validator }) => `${epoch} ${validator}`,
  );
  const priced = new Set();
  for (let epoch = 0; epoch <= 80; epoch++) {
    const record = expected(`epochs/${epoch}`);
    const rewardOf = (index) => record.attestation_rewards.find((row) => row.validator_index === index);
    // Balances this near to 32 ETH, in both epochs, have that as their effective balance.
    const later = epoch < 80 ? expected(`epochs/${epoch + 1}`).balances : record.balances;
    const isStandard = (index) =>
      index < 128 && [record.balances, later].every((all) => Math.abs(all[index] - 32e9) < 1e8);
    const flawless = record.duties.find(
      (duty) => duty.head && duty.inclusion_slot === duty.slot + 1 && isStandard(duty.validator_index),
    );
    for (const reward of record.attestation_rewards) {
      const index = reward.validator_index;
      const duty = record.duties.find((row) => row.validator_index === index);
      const found = byVote.get(`${epoch} ${index}`) ?? [];
      const where = `epoch ${epoch}, validator ${index}`;
      expect(found.map(({ cause }) => cause).sort(), where).toEqual(causesOf(duty, reward, record, hasBlock).sort());
      if (!flawless || !duty || !isStandard(index) || record.slashed.includes(index)) continue;

      const shortOf = (...parts) => sum(parts.map((part) => rewardOf(flawless.validator_index)[part] - reward[part]));
      expect(sum(found.map(({ cost }) => cost)), where).toBe(shortOf(...PARTS));
      const exact = {
        leak: shortOf("inactivity"),
        wrong_target: shortOf("target", "head"),
        wrong_head: shortOf("head"),
      };
      for (const { cause, cost } of found) {
        if (cause in exact) expect(cost, where).toBe(exact[cause]);
        expect(cost, where).toBeGreaterThanOrEqual(0);
        priced.add(cause);
      }
    }
  }
  expect([...priced].sort()).toEqual([
    "late",
    "leak",
    "next_block_missed",
    "not_included",
    "wrong_head",
    "wrong_target",
  ]);
});

test("a validator's misses add up to its ideal income less its income, in every epoch", async () => {
  const booked = Map.groupBy(misses, ({ validator, slot }) => `${validator} ${Math.floor(slot / 8)}`);
  // Among them are slashed validators, and those whose empty balance could not pay a sync penalty.
  const special = misses.filter(({ of }) => of === "slashing").map(({ validator }) => validator);
  const validators = new Set([5, 20, 135, ...special, ...expected("clamps").map((row) => row.validator_index)]);
  await withIndex(url, async (view) => {
    for (const validator of validators) {
      for (const { epoch, entries } of await readStatement(view, validator, WHOLE_CHAIN)) {
        const income = entries.filter(({ kind }) => !/^(deposit|withdrawal|consolidation|queued_excess)$/.test(kind));
        const costs = (booked.get(`${validator} ${epoch}`) ?? []).map(({ cost }) => cost);
        expect(sum(costs), `${validator} in ${epoch}`).toBe(sum(income.map(({ ideal, amount }) => ideal - amount)));
      }
    }
  });
});

test("a slashing costs the penalties that the spec took", () => {
  const penalties = expected("movements").filter(({ kind }) => kind.endsWith("_penalty"));
  expect(
    misses.filter(({ of }) => of === "slashing").map(({ validator, slot, cost }) => [validator, slot, cost]),
  ).toEqual(penalties.map(({ validator_index, slot, amount }) => [validator_index, slot, -amount]));
});

test("a penalty that an empty balance could not pay is no loss, and a delay before the index has no cause", async () => {
  const copy = await referenceDatabase();
  const absent = misses.find(({ cause, epoch }) => cause === "not_included" && epoch === 70);
  await withClient(copy, (client) =>
    client.query(`UPDATE coverage SET first_slot = 568;
      INSERT INTO ledger_entries (validator, slot, kind, amount, epoch_id)
      SELECT ${absent.validator}, ${absent.slot}, 'attestation_target', 7, id FROM epochs WHERE epoch = 72`),
  );
  const found = await readMisses(copy, { fromEpoch: 71, toEpoch: 71 });
  expect(found).toContainEqual({ ...absent, cost: absent.cost - 7 });
  expect(found.map(({ cause }) => cause)).toContain("unknown");
  expect(sum(found.map(({ cost }) => cost))).toBe(
    sum(misses.filter(({ slot }) => Math.floor(slot / 8) === 71).map(({ cost }) => cost)) - 7,
  );
});

test("just after a starting state, a vote that earned nothing is not said to be missing from every block", async () => {
  const copy = await referenceDatabase();
  const absent = misses.find(({ cause, epoch }) => cause === "not_included" && epoch === 70);
  await withClient(copy, (client) => client.query("UPDATE settlements SET inclusions_known = false WHERE epoch = 71"));
  const found = await readMisses(copy, { fromEpoch: 71, toEpoch: 71 });
  expect(found).toContainEqual({ ...absent, cause: "unknown" });
  expect(found.map(({ cause }) => cause)).not.toContain("not_included");
  const voteIn = (url) => withIndex(url, (view) => readVotes(view, absent.validator, { fromEpoch: 70, toEpoch: 70 }));
  expect([...(await voteIn(url)), ...(await voteIn(copy))]).toMatchObject([{ included: false }, { included: null }]);
});
