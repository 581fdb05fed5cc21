import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { referenceDatabase } from "../support/database.ts";
import { everyRow } from "../support/procedures.ts";
import { expected } from "../support/reference.ts";
import { type Explorer, expectedSlot, serveExplorer } from "./explorer.ts";

let explorer: Explorer;
let registry;

const read = async (path: string, query = {}) => {
  const given = Object.entries(query).filter(([, value]) => value !== undefined);
  const { status, body } = await explorer.get(`/api/v1/${path}?${new URLSearchParams(given)}`);
  expect(status, body.message).toBe(200);
  return body;
};
const readAll = (path: string, query = {}) => everyRow(({ cursor }) => read(path, { ...query, cursor }), {});
const sum = (amounts) => amounts.reduce((total, amount) => total + Number(amount), 0);
const indicesOf = (rows) => rows.map((row) => row.index ?? row.validator_index);

const slots = expected("blocks");
const penalties = expected("movements").filter(({ kind }) => kind.endsWith("_penalty"));
const votePay = ({ validator_index: _, ...amounts }) => sum(Object.values(amounts));

beforeAll(async () => {
  explorer = await serveExplorer(await referenceDatabase());
  registry = await readAll("validators", { limit: 100 });
});
afterAll(() => explorer?.stop());

describe("the registry", () => {
  const isIn = {
    pending: ({ status }) => status.startsWith("pending"),
    active: ({ status }) => status.startsWith("active"),
    exiting: ({ status }) => /^active_(exiting|slashed)/.test(status),
    exited: ({ status }) => /^(exited|withdrawal_possible)/.test(status),
    withdrawn: ({ status }) => status === "withdrawal_done",
    slashed: ({ slashed }) => slashed,
  };

  test("filters by every status and kind of credentials", async () => {
    // The head has none of these two.
    await explorer.sql(`CREATE TABLE saved AS TABLE validators;
      UPDATE validators SET activation_epoch = 85 WHERE index = 20;
      UPDATE validators SET exit_epoch = 83, withdrawable_epoch = 90 WHERE index = 24;
      UPDATE validators SET exit_epoch = 82, withdrawable_epoch = 90 WHERE index = 58`);
    const all = await readAll("validators", { limit: 100 });
    for (const [status, holds] of Object.entries(isIn)) {
      expect(all.some(holds), status).toBe(true);
      expect(await readAll("validators", { status, limit: 100 }), status).toEqual(all.filter(holds));
    }
    await explorer.sql("DELETE FROM validators; INSERT INTO validators TABLE saved; DROP TABLE saved");

    for (const [prefix, credentials] of ["bls", "execution", "compounding"].entries()) {
      const wanted = registry.filter(
        (row) => isIn.active(row) && row.withdrawal_credentials.startsWith(`0x0${prefix}`),
      );
      expect(wanted).not.toEqual([]);
      expect(await readAll("validators", { status: "active", credentials, limit: 100 })).toEqual(wanted);
    }
  });

  test.each(["index", "effective_balance", "activation_epoch", "exit_epoch"])("pages both ways by %s", async (sort) => {
    const keyOf = (row) => Number(row[sort] ?? 1e9);
    const ascending = indicesOf(registry.toSorted((a, b) => keyOf(a) - keyOf(b)));
    expect(indicesOf(await readAll("validators", { sort, limit: 47 }))).toEqual(ascending);
    expect(indicesOf(await readAll("validators", { sort, order: "desc", limit: 47 }))).toEqual(ascending.toReversed());
  });

  test("an address has the validators that withdraw to it, whatever their prefix", async () => {
    const address = registry[20].withdrawal_address;
    const moved = "WHERE index IN (1, 2, 3)";
    await explorer.sql(`CREATE TABLE saved AS TABLE validators; UPDATE validators SET withdrawal_credentials =
      set_byte('\\x${"00".repeat(12)}${address.slice(2)}', 0, index - 1) ${moved}`);
    const held = (await readAll("validators", { limit: 100 })).filter((row) => row.withdrawal_address === address);
    const listed = await readAll(`addresses/${address.slice(2).toUpperCase()}/validators`, { limit: 2 });
    const { data } = await read(`addresses/${address}`);
    await explorer.sql("DELETE FROM validators; INSERT INTO validators TABLE saved; DROP TABLE saved");

    expect(indicesOf(held)).toEqual(expect.arrayContaining([2, 3, 20]));
    expect(indicesOf(held)).not.toContain(1);
    expect(listed).toEqual(held);
    expect(data).toMatchObject({
      complete: true,
      validators: indicesOf(held),
      active: held.filter(isIn.active).length,
      effective_balance: String(sum(held.map((row) => row.effective_balance))),
    });
  });

  test("the leaderboard ranks the spec's income, and leaves capital out", async () => {
    const { coverage } = await read("leaderboard");
    expect(coverage.first_slot).toBe(0);
    expect(coverage.last_slot).toBeGreaterThan(600);
    const incomes = new Map();
    const add = (index, amount) => incomes.set(Number(index), (incomes.get(Number(index)) ?? 0) + amount);
    for (let epoch = 0; 8 * epoch + 15 <= coverage.last_slot; epoch++) {
      for (const row of expected(`epochs/${epoch}`).attestation_rewards) add(row.validator_index, votePay(row));
    }
    for (const { proposer, rewards, sync_rewards } of slots.slice(0, coverage.last_slot)) {
      add(proposer, rewards?.total ?? 0);
      for (const [index, amount] of Object.entries(sync_rewards)) add(index, amount);
    }
    for (const row of penalties) if (row.slot <= coverage.last_slot) add(row.validator_index, row.amount);

    for (const [order, sign] of [
      ["highest", -1],
      ["lowest", 1],
    ]) {
      const ranked = [...incomes].sort(([a, first], [b, second]) => sign * (first - second) || a - b);
      const board = await readAll("leaderboard", { order, days: 30, limit: 60 });
      expect(board.map(({ rank, index, income }) => [rank, index, Number(income)])).toEqual(
        ranked.map((leader, place) => [place + 1, ...leader]),
      );
    }
  });
});

describe("slots filter", () => {
  const find = async (query) => (await readAll("slots", { limit: 50, ...query })).map(({ slot }) => slot).reverse();
  const slotsWhere = (holds) => slots.filter(holds).map(({ slot }) => slot);
  const textOf = ({ graffiti }) =>
    Buffer.from(graffiti?.slice(2) ?? "", "hex")
      .toString()
      .toLowerCase();
  const orphaned = expected("orphans").map(({ slot }) => slot);

  test("by status and proposer", async () => {
    expect(await find({ status: "orphaned" })).toEqual(orphaned);
    expect(await find({ status: "missed" })).toEqual(slotsWhere(({ slot, root }) => !root && !orphaned.includes(slot)));
    expect(await find({ status: "proposed", proposer: registry[2].pubkey.slice(2) })).toEqual(
      slotsWhere(({ proposer, root }) => proposer === 2 && root),
    );
    expect(await find({ graffiti: "TEKU", proposer: 30, status: "proposed" })).toEqual(
      slotsWhere((slot) => slot.proposer === 30 && textOf(slot).includes("teku")),
    );
  });

  const emoji = /\p{Extended_Pictographic}/u.exec(textOf(expectedSlot(145)))[0];
  test.each(["LIGHThouse", "%", "_", "%_", "\\", "'", '"', "<script>", "=1+1", emoji])(
    "by the graffiti %s",
    async (graffiti) => {
      const wanted = slotsWhere((slot) => textOf(slot).includes(graffiti.toLowerCase()));
      expect(wanted).not.toEqual([]);
      expect(await find({ graffiti, status: "proposed" })).toEqual(wanted);
    },
  );

  test.each(["l%e", "l_ghthouse", "\\l", "\0", "' OR 1=1 --"])("by %j, which is no pattern", async (graffiti) => {
    expect(await find({ graffiti, status: "proposed" })).toEqual([]);
  });

  test("by a short graffiti a stretch at a time, and by a longer one through all history", async () => {
    await explorer.sql("UPDATE head SET slot = 100000");
    const short = await read("slots", { graffiti: "=1" });
    const [paged, long] = [await find({ graffiti: "=1" }), await read("slots", { graffiti: "alert" })];
    await explorer.sql("UPDATE head SET slot = 659");
    expect(short).toEqual({ data: [], next_cursor: expect.any(String) });
    expect(paged).toContain(579);
    expect(long.data.map(({ slot }) => slot)).toContain(505);
  });
});

test("search finds everything that has a name, in any letter case and with or without 0x", async () => {
  const find = async (q: string) => (await read("search", { q })).data;
  const { root, state_root } = expectedSlot(293);
  const payload = (await read("blocks/293")).data.body.execution_payload;
  const [blob] = (await read("blocks/293/operations")).data.blob_commitments;
  const { pubkey, withdrawal_address, withdrawal_credentials } = registry[20];
  const voided = (await readAll("deposits")).find((row) => row.validator_index === null).pubkey;
  for (const [hex, kind, id] of [
    [root, "block", root],
    [state_root, "block", root],
    [expected("orphans")[0].root, "block", expected("orphans")[0].root],
    [payload.block_hash, "execution_block", root],
    [blob.versioned_hash, "blob", root],
    [blob.commitment, "blob", root],
    [pubkey, "validator", "20"],
    [voided, "deposit", voided],
    [withdrawal_address, "address", withdrawal_address],
    [withdrawal_credentials, "address", withdrawal_address],
  ]) {
    for (const q of [hex, ` ${hex.slice(2)} `, hex.toUpperCase()]) expect(await find(q), q).toEqual([{ kind, id }]);
  }
  expect((await find("20")).map(({ kind }) => kind)).toEqual(["validator", "slot", "epoch"]);
  expect(await find("Epoch 20")).toEqual([{ kind: "epoch", id: "20" }]);
  expect(await find(`block #${payload.block_number}`)).toEqual([{ kind: "execution_block", id: root }]);
  expect(await find("NIMBUS/v")).toEqual([{ kind: "graffiti", id: "NIMBUS/v" }]);
  expect(await find("graffiti: 25")).toEqual([{ kind: "graffiti", id: "25" }]);
  for (const nothing of ["", "99999999999999", "\0%'", "epoch 500", `0x${"ab".repeat(20)}`, "constructor 5"]) {
    expect(await find(nothing), nothing).toEqual([]);
  }
});

describe("an epoch", () => {
  test.each([0, 6, 13, 30, 38, 56, 80])("%i lists who missed, and pays what the spec paid", async (epoch) => {
    const { duties, attestation_rewards } = expected(`epochs/${epoch}`);
    const missed = await readAll(`epochs/${epoch}/misses`, { limit: 40 });
    const isLate = (duty) => duty.inclusion_slot !== duty.slot + 1;
    const shortDuties = duties
      .filter((duty) => !duty.head || isLate(duty))
      .sort((a, b) => a.validator_index - b.validator_index);
    expect(missed).toMatchObject(shortDuties);
    for (const row of missed) {
      const { phase0_proposer = 0, ...paid } = attestation_rewards.find(
        (each) => each.validator_index === row.validator_index,
      );
      expect(Number(row.reward)).toBe(votePay(paid));
      expect(sum(row.losses.map(({ cost }) => cost))).toBe(row.ideal_reward - row.reward);
    }
    expect(await readAll(`epochs/${epoch}/misses`, { missed: "inclusion" })).toEqual(
      missed.filter((row) => !row.included),
    );
    expect(await readAll(`epochs/${epoch}/misses`, { missed: "target" })).toEqual(missed.filter((row) => !row.target));

    const inEpoch = ({ slot }) => Math.floor(slot / 8) === epoch;
    const { data } = await read(`epochs/${epoch}/rewards`);
    const paidFor = (kind) => sum(data.filter((row) => kind.test(row.kind)).map(({ amount }) => amount));
    expect(
      [/^attestation_head/, /^(attestation|ina|incl|phase0)/, /^proposal/, /^sync/, /_penalty/].map(paidFor),
    ).toEqual([
      sum(attestation_rewards.map(({ head }) => head)),
      sum(attestation_rewards.map(votePay)),
      sum(slots.filter(inEpoch).map(({ rewards }) => rewards?.total ?? 0)),
      sum(slots.filter(inEpoch).flatMap(({ sync_rewards }) => Object.values(sync_rewards))),
      sum(penalties.filter(inEpoch).map(({ amount }) => amount)),
    ]);
  });
});

describe("an attestation names", () => {
  async function readSigners(block) {
    const signers = [];
    for (const { position, slot, committees, vote_count } of (await read(`blocks/${block}/attestations`)).data) {
      const before = signers.length;
      for (const committee of committees) {
        const { data } = await read(`blocks/${block}/attestations/${position}`, { committee });
        signers.push(...data.filter(({ signed }) => signed).map((row) => ({ ...row, slot, committee })));
      }
      expect(signers.length - before).toBe(vote_count);
    }
    return signers;
  }

  test.each([17, 265, 505, expected("orphans")[3].root])("the spec's validators in block %s", async (block) => {
    const dutiesOf = (epoch) => expected(`epochs/${epoch}`).duties;
    const signers = await readSigners(block);
    expect(signers).not.toEqual([]);
    for (const { validator_index, slot, committee } of signers) {
      const duty = dutiesOf(Math.floor(slot / 8)).find((row) => row.validator_index === validator_index);
      expect(duty).toMatchObject({ slot, committee_index: committee });
    }
    const epoch = Math.floor(block / 8);
    const firstHere =
      typeof block === "string"
        ? []
        : [epoch - 1, epoch].flatMap(dutiesOf).filter((duty) => duty.inclusion_slot === block);
    expect(indicesOf(signers)).toEqual(expect.arrayContaining(indicesOf(firstHere)));
  });

  test("the same validators from the registry as from paid votes", async () => {
    await explorer.sql(
      "CREATE TABLE saved AS SELECT * FROM vote_chunks WHERE epoch = 71; DELETE FROM vote_chunks WHERE epoch = 71",
    );
    const signers = await readSigners(565);
    await explorer.sql("INSERT INTO vote_chunks TABLE saved; DROP TABLE saved");
    const included = expected("epochs/70").duties.filter((duty) => duty.inclusion_slot === 565);
    expect(included).not.toEqual([]);
    expect(indicesOf(signers)).toEqual(expect.arrayContaining(indicesOf(included)));
  });
});

describe("a validator", () => {
  const [{ validator_index: emptied }] = expected("clamps");

  test.each([5, emptied, penalties[0].validator_index])("%i is short of its ideal by its misses", async (index) => {
    const range = { from_epoch: 3, to_epoch: 70 };
    const { data: epochs } = await read(`validators/${index}/ledger`, range);
    const { cost, by_cause, data } = await read(`validators/${index}/misses`, range);
    const short = sum(epochs.map((row) => row.ideal_income - row.income));
    expect(short).toBeGreaterThan(0);
    expect([[{ cost }], by_cause, data].map((rows) => sum(rows.map((row) => row.cost)))).toEqual([short, short, short]);
  });

  test.each([20, emptied])("%i earns in sync committees what the spec paid", async (index) => {
    const served = Map.groupBy(
      slots.filter(({ sync_rewards }) => index in sync_rewards),
      ({ slot }) => Math.floor(slot / 8),
    );
    const { data } = await read(`validators/${index}/sync_duties`);
    expect(data).not.toEqual([]);
    expect(data.map(({ epoch, blocks, income }) => [epoch, blocks, Number(income)])).toEqual(
      [...served].map(([epoch, blocks]) => [
        epoch,
        blocks.length,
        sum(blocks.map((block) => block.sync_rewards[index])),
      ]),
    );
  });

  test("has an APR of its income over its stake, by the year", async () => {
    const { data, apr } = await read("validators/20/ledger", { from_epoch: 40, to_epoch: 49 });
    expect(apr).toBeCloseTo((sum(data.map(({ income }) => income)) / 32e9) * ((365.25 * 86_400) / (80 * 6)), 9);
    expect((await read("validators/20/daily_totals")).apr).toBeCloseTo((await read("validators/20/ledger")).apr, 9);
  });
});
