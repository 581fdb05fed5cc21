import type { Slot, SlotRange } from "../chain/units.ts";
import { findEpoch } from "../index/canonical.ts";
import type { IndexReader, IndexView } from "../index/view.ts";
import { isSince } from "./entry.ts";
import { readFromKeyframe } from "./keyframe.ts";
import { forEachEntry } from "./read-entries.ts";
import { forEachRollupRow } from "./rollup-rows.ts";
import type { SumPlan } from "./sum-plan.ts";
import { CLOSING_BALANCE, TotalsTable } from "./totals.ts";
import type { ValidatorSet } from "./validator-set.ts";

/** Carries out each plan for these validators. A rollup that several plans need is fetched once. */
export async function readTotals<Plan extends SumPlan>(
  view: IndexView,
  validators: ValidatorSet,
  plans: readonly Plan[],
): Promise<{ plan: Plan; table: TotalsTable }[]> {
  const results = plans.map((plan) => ({ plan, table: new TotalsTable(validators) }));
  const usesOf = Map.groupBy(
    results.flatMap((result) => rollupsOf(result.plan).map((rollup) => ({ rollup, ...result }))),
    ({ rollup }) => rollup,
  );
  await forEachRollupRow(view, validators, [...usesOf.keys()], (rollup, validator, cells) => {
    for (const { plan, table } of usesOf.get(rollup) ?? []) {
      table.addSums(validator, cells, plan.factors.get(rollup) ?? 0);
      if (rollup === plan.balancesFrom) table.addToBalance(validator, cells[CLOSING_BALANCE] ?? 0);
    }
  });
  for (const { plan, table } of results) {
    for (const slots of plan.unrolled) {
      if (plan.balancesFrom === null) await addFromKeyframe(view, table, slots);
      else await addEntries(view, table, slots, { toBalance: slots.firstSlot > plan.balancesFrom });
    }
  }
  return results;
}

function rollupsOf({ factors, balancesFrom }: SumPlan): Slot[] {
  return balancesFrom === null || factors.has(balancesFrom) ? [...factors.keys()] : [...factors.keys(), balancesFrom];
}

async function addEntries(
  view: IndexView,
  table: TotalsTable,
  { firstSlot, lastSlot }: SlotRange,
  options: { toBalance: boolean },
): Promise<void> {
  const epochs = { fromEpoch: view.spec.epochOf(firstSlot), toEpoch: view.spec.epochOf(lastSlot) };
  // A covered range begins at an anchor state, whose balances may already include the block of its slot.
  const opensCoverage = view.coverage.rewards.some((range) => range.firstSlot === firstSlot);
  const openingSlot = (opensCoverage ? await findEpoch(view, epochs.fromEpoch) : null)?.openingSlot ?? firstSlot;
  await forEachEntry(view, table.validators, epochs, (entry) => {
    if (firstSlot <= entry.slot && entry.slot <= lastSlot && isSince(entry, openingSlot)) {
      table.addEntry(entry, options);
    }
  });
}

function addFromKeyframe(reader: IndexReader, table: TotalsTable, { firstSlot, lastSlot }: SlotRange): Promise<void> {
  const epochs = { fromEpoch: reader.spec.epochOf(firstSlot), toEpoch: reader.spec.epochOf(lastSlot) };
  return readFromKeyframe(reader, table.validators, epochs, {
    opening: (validator, balance) => table.addToBalance(validator, balance),
    entry(entry) {
      if (entry.slot < firstSlot) table.addToBalance(entry.validator, entry.amount);
      else if (entry.slot <= lastSlot) table.addEntry(entry, { toBalance: true });
    },
  });
}
