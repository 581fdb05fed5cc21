import { expect, test } from "vitest";
import { openDatabase } from "../../core/db/client.ts";
import { readIndex } from "../../core/index/view.ts";
import { entryClass } from "../../core/ledger/entry.ts";
import { forEachEntry } from "../../core/ledger/read-entries.ts";
import { ALL_VALIDATORS } from "../../core/ledger/validator-set.ts";
import { devnetConfig } from "../../node/devnet/config.ts";
import { PERFECT_SCENARIO } from "../../node/devnet/scenario.ts";
import { generate } from "../../node/devnet/test-support.ts";
import { indexBlocks } from "../support/pipeline.ts";
import { everyRow, proceduresOn } from "../support/procedures.ts";

const sum = (rows, field) => rows.reduce((total, row) => total + Number(row[field]), 0);

test("days sum the epochs that begin in them, and what a starting state hides is unknown and not zero", async () => {
  // Four and a half epochs a day, and an hour off, so that epochs straddle midnight.
  const config = devnetConfig({ FULU_FORK_EPOCH: 0, SECONDS_PER_SLOT: 2400 });
  const scenario = {
    ...PERFECT_SCENARIO,
    missedSlotRate: 0.15,
    missedVoteRate: 0.1,
    missedSyncRate: 0.2,
    maxBlobsPerBlock: 2,
  };
  const { blocks, stateAt } = generate({ seed: 2, validators: 32, genesisTime: 3600, config, scenario }, 15 * 8 + 4);
  const start = stateAt(2 * 8 + 4);
  const db = openDatabase(
    await indexBlocks(
      start,
      blocks.filter(({ post }) => post.slot > start.slot),
    ),
  );
  await using _ = { [Symbol.asyncDispose]: () => db.$disconnect() };
  const api = proceduresOn(db);

  const epochs = await everyRow(api.statistics.epochs, { limit: 5 });
  expect(epochs.map(({ epoch }) => epoch)).toEqual(Array.from({ length: 13 }, (_, offset) => 2 + offset));
  expect(epochs[0]).toMatchObject({ slots: 24 - start.slot, issuance: null, apr: null });
  expect(epochs.at(-1)).toMatchObject({ target_rate: null, issuance: expect.any(String) });

  for (const { epoch, issuance, ideal_issuance } of epochs.slice(1)) {
    const income = [];
    await readIndex(db, (view) =>
      forEachEntry(view, ALL_VALIDATORS, { fromEpoch: epoch, toEpoch: epoch }, (entry) => {
        if (entryClass(entry.kind) === "income") income.push(entry);
      }),
    );
    expect([issuance, ideal_issuance].map(Number)).toEqual([sum(income, "amount"), sum(income, "ideal")]);
  }

  const byDate = Map.groupBy(epochs, ({ time }) => time.slice(0, 10));
  const days = await everyRow(api.statistics.days, { limit: 3 });
  expect(days.map(({ date }) => date)).toEqual([...byDate.keys()]);
  expect(days).toHaveLength(4);
  for (const day of days) {
    const own = byDate.get(day.date);
    const mean = (field) => expect.closeTo(sum(own, field) / own.filter((row) => row[field] !== null).length, 12);
    expect(day).toMatchObject({
      epochs: own.length,
      rewarded_epochs: own.filter(({ issuance }) => issuance !== null).length,
      issuance: String(sum(own, "issuance")),
      ...Object.fromEntries(["slots", "missed_slots", "blobs"].map((field) => [field, sum(own, field)])),
      total_balance: own.at(-1).total_balance,
      finality_delay: Math.max(...own.map((row) => row.finality_delay)),
      apr: mean("apr"),
      graffiti_clients: {
        teku: sum(
          own.map((row) => row.graffiti_clients),
          "teku",
        ),
      },
    });
  }
  expect((await api.statistics.days({ from_date: days[1].date, to_date: days[2].date })).data).toEqual(
    days.slice(1, 3),
  );

  // The votes before the starting state's block are unknown, and so is the packing of the blocks that could repeat them.
  const slotsAfter = (slot) => String(blocks.find(({ post }) => post.slot > slot).post.slot);
  await expect(api.packing.get({ block_id: slotsAfter(start.slot) })).rejects.toThrow("is not indexed");
  expect((await api.packing.get({ block_id: slotsAfter(40) })).data.included).toBeGreaterThan(0);
});
