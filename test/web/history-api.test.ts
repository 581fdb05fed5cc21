import { parse } from "csv-parse/sync";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { referenceDatabase } from "../support/database.ts";
import { everyRow } from "../support/procedures.ts";
import { expected } from "../support/reference.ts";
import { type Explorer, serveExplorer } from "./explorer.ts";

let explorer: Explorer;

beforeAll(async () => {
  explorer = await serveExplorer(await referenceDatabase());
});
afterAll(() => explorer?.stop());

const [slots, movements, orphans] = ["blocks", "movements", "orphans"].map(expected);
const read = async (path: string) => (await explorer.get(`/api/v1/${path}`)).body;
const readAll = (path: string, query = {}) =>
  everyRow(({ cursor }) => read(`${path}?${new URLSearchParams({ ...query, ...(cursor && { cursor }) })}`), {});
const sum = (numbers: number[]) => numbers.reduce((total, number) => total + number, 0);
const movementsOf = (kind: string) => movements.filter((movement) => movement.kind === kind);
const tally = (rows, keyOf) =>
  Object.fromEntries(
    Map.groupBy(rows, keyOf)
      .entries()
      .map(([key, group]) => [key, group.length]),
  );

describe("operations", () => {
  test.each([
    ["deposits", 29],
    ["voluntary_exits", 9],
    ["withdrawal_requests", 7],
    ["slashings", 12],
    ["bls_changes", 18],
    ["consolidations", 9],
  ])("%s are those of canonical blocks, in any size of page", async (path, count) => {
    const rows = await readAll(path, { limit: 100 });
    expect(rows).toHaveLength(count);
    expect(rows.map((row) => row.block_root)).toEqual(rows.map(({ slot }) => slots[slot - 1].root));
    expect(rows).toEqual(rows.toSorted((a, b) => b.slot - a.slot));
    expect(await readAll(path, { limit: 1 })).toEqual(rows);

    const validator = rows.map((row) => row.validator_index ?? row.target_index).find(Number.isInteger);
    const names = (row) => [row.validator_index, row.source_index, row.target_index].includes(validator);
    expect(await readAll(path, { validator })).toEqual(rows.filter(names));
  });

  test("withdrawals are the spec's", async () => {
    const paid = movementsOf("withdrawal").toReversed();
    const asMovements = (rows) =>
      rows.map(({ slot, validator_index, amount }) => ({ slot, validator_index, kind: "withdrawal", amount: -amount }));
    expect(asMovements(await readAll("withdrawals", { limit: 99 }))).toEqual(paid);
    const { validator_index } = paid[0];
    const { pubkey } = (await read(`validators/${validator_index}`)).data;
    expect(asMovements(await readAll("withdrawals", { validator: pubkey.slice(2).toUpperCase(), limit: 7 }))).toEqual(
      paid.filter((movement) => movement.validator_index === validator_index),
    );
  });

  test("a deposit that made no validator is found by its key", async () => {
    const ignored = (await readAll("deposits")).find((row) => row.validator_index === null);
    expect(await readAll("deposits", { validator: ignored.pubkey })).toEqual([{ ...ignored, valid_signature: false }]);
  });

  test("requests tell what came of them", async () => {
    const requests = await readAll("withdrawal_requests");
    expect(tally(requests, (row) => (row.accepted ? row.kind : "ignored"))).toEqual({
      exit: 2,
      partial: 3,
      ignored: 2,
    });
    expect(await readAll("withdrawal_requests", { kind: "exit" })).toEqual(
      requests.filter(({ amount }) => amount === "0"),
    );

    const consolidations = await readAll("consolidations");
    const outcomeOf = ({ kind, outcome }) => (outcome === "completed" ? kind : outcome);
    expect(tally(consolidations, outcomeOf)).toEqual({
      consolidation: 4,
      switch_to_compounding: 3,
      dropped: 1,
      ignored: 1,
    });
    expect(consolidations.filter((row) => row.amount).map((row) => [row.target_index, Number(row.amount)])).toEqual(
      movementsOf("consolidation")
        .filter(({ amount }) => amount > 0)
        .map((m) => [m.validator_index, m.amount])
        .toReversed(),
    );
  });

  test("slashings name the slashed and who reported them", async () => {
    const rows = await readAll("slashings");
    expect(new Set(rows.map((row) => [row.slot, row.validator_index, row.whistleblower_index]))).toEqual(
      new Set(
        movementsOf("slashing_penalty").map(({ slot, validator_index }) => [
          slot,
          validator_index,
          slots[slot - 1].proposer,
        ]),
      ),
    );
    expect(rows.filter(({ offence }) => offence === "double_proposal")).toHaveLength(4);
  });
});

test("every epoch's statistics are the spec's", async () => {
  const rows = await readAll("statistics/epochs", { limit: 30 });
  expect(rows).toHaveLength(82);
  for (const row of rows) {
    const inEpoch = ({ slot }) => Math.floor(slot / 8) === row.epoch;
    const blocks = slots.filter(inEpoch).filter(({ root }) => root);
    const votes = row.epoch === 0 ? [] : expected(`epochs/${row.epoch - 1}`).attestation_rewards;
    const slashing = sum(
      movements.filter((m) => inEpoch(m) && m.kind.endsWith("_penalty")).map(({ amount }) => amount),
    );
    const income = [
      ...votes.flatMap(({ validator_index: _, ...amounts }) => Object.values(amounts)),
      ...blocks.flatMap((block) => [block.rewards.total, ...Object.values(block.sync_rewards)]),
    ];
    expect(row).toMatchObject({
      issuance: String(sum(income) + slashing),
      slashing_penalties: String(slashing),
      apr: expect.closeTo((sum(income) / row.active_stake) * ((365.25 * 86_400) / 48), 9),
      missed_slots: slots.filter(inEpoch).length - blocks.length,
    });
    expect(sum(Object.values(row.graffiti_clients))).toBe(blocks.length);
    if (row.epoch > 80) continue;
    const { balances, duties, finalized_epoch_at_start } = expected(`epochs/${row.epoch}`);
    expect(row).toMatchObject({
      validator_count: balances.length,
      active_validators: duties.length,
      total_balance: String(sum(balances)),
      finality_delay: row.epoch - finalized_epoch_at_start,
      // By heads here, and by stake there.
      target_rate: expect.closeTo(duties.filter(({ target }) => target).length / duties.length, 1),
    });
  }
  const last = { blobs: 0, transactions: 0 };
  for (const { slot } of slots.filter((block) => block.root && block.slot >= 82 * 8)) {
    last.blobs += (await read(`blocks/${slot}/operations`)).data.blob_commitments.length;
    last.transactions += (await explorer.get(`/v1/blocks/${slot}`)).body.transaction_count;
  }
  expect(["blobs", "transactions"].map((field) => sum([...rows, last].map((row) => row[field])))).toEqual([214, 431]);
});

test("statistics come as CSV, in which a loss is a number", async () => {
  const query = "statistics/epochs?from_epoch=28&to_epoch=31";
  const records = parse(await (await fetch(`${explorer.url}/api/v1/${query}&format=csv`)).text(), { columns: true });
  const { data } = await read(query);
  expect(Number(data[0].issuance)).toBeLessThan(0);
  expect(records).toMatchObject(
    data.map((row) => ({
      epoch: `${row.epoch}`,
      issuance: row.issuance,
      apr: `${row.apr}`,
      graffiti_clients_teku: `${row.graffiti_clients.teku}`,
    })),
  );
});

test("a sync committee's signatures account for its members' rewards", async () => {
  const periods = await readAll("sync_committees", { limit: 4 });
  expect(periods.map(({ period, status }) => `${period} ${status}`)).toEqual([
    "11 next",
    "10 current",
    ...[9, 8, 7, 6, 5, 4, 3, 2, 1].map((period) => `${period} past`),
  ]);
  expect(periods.at(-1).first_epoch).toBe(14);
  for (const period of periods.slice(1)) {
    const { members, ...summary } = (await read(`sync_committees/${period.period}`)).data;
    const blocks = slots.filter(
      ({ slot, root }) => root && slot >= period.first_epoch * 8 && slot < (period.last_epoch + 1) * 8,
    );
    const signed = sum(members.map((member) => member.signed));
    expect(summary).toEqual({ ...period, blocks: blocks.length, signed, missed: 32 * blocks.length - signed });
    expect(new Set(members.map((member) => `${member.validator_index}`))).toEqual(
      new Set(Object.keys(blocks[0].sync_rewards)),
    );
    for (const member of members.filter(({ seats }) => seats.length === 1)) {
      expect(member.signed).toBe(blocks.filter((block) => block.sync_rewards[member.validator_index] > 0).length);
    }
  }
  const [validator] = Object.keys(slots[658].sync_rewards);
  expect((await readAll("sync_committees", { validator })).map(({ period }) => period)).toContain(10);
});

test("the fork tree has each orphan with its parent, and the block that won", async () => {
  const shape = (rows) => rows.map(({ slot, status }) => `${slot} ${status}`).join(", ");
  const parentSlot = ({ parent_root }) => slots.find(({ root }) => root === parent_root).slot;
  expect(shape((await read("forks")).data)).toBe(
    `659 head, 450 finalized, 449 orphaned, 448 orphaned, 447 orphaned, ${parentSlot(orphans[1])} finalized, ` +
      `181 finalized, 180 orphaned, ${parentSlot(orphans[0])} finalized`,
  );
  expect((await read("forks?limit=3")).next_cursor).toBe("180");
});

test.each([
  ["deposits?cursor=12", 400, "cursor"],
  ["withdrawals?cursor=9999999999-1", 400, "cursor"],
  ["slashings?validator=%00", 400, "validator"],
  ["bls_changes?validator=99999999999", 404, "No indexed validator"],
  ["queues/all", 400, "queue"],
  ["statistics/epochs?limit=5001", 400, "limit"],
  ["statistics/days?from_date=2021-02-30", 400, "from_date"],
  ["statistics/epochs?from_epoch=2&to_epoch=1", 400, "ends before it starts"],
  ["sync_committees/0", 404, "begin with Altair"],
  ["sync_committees/2147483647", 404, "not indexed"],
  ["blocks/0/packing", 404, "not indexed"],
])("%s is refused", async (path, status, message) => {
  expect(await explorer.get(`/api/v1/${path}`)).toMatchObject({
    status,
    body: { message: expect.stringContaining(message) },
  });
});
