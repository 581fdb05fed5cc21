import type { Slot, SlotRange } from "../chain/units.ts";
import { rangeAt } from "../index/coverage.ts";
import type { IndexView } from "../index/view.ts";
import { INCOME_KINDS } from "./entry.ts";
import { type Leader, Ranking } from "./ranking.ts";
import { readTotals } from "./read-totals.ts";
import { joinPlans, planDays, type SumPlan } from "./sum-plan.ts";
import { COLUMN_COUNT, COLUMN_OF_KIND, IDEAL_INCOME } from "./totals.ts";
import { validatorRange } from "./validator-set.ts";

export const LEADERBOARD_DAYS = [1, 7, 30, 365] as const;
export const LEADERBOARD_LENGTH = 1000;

const VALIDATORS_PER_PASS = 65_536;
const INCOME_COLUMNS = INCOME_KINDS.map((kind) => COLUMN_OF_KIND[kind]);

/** Sums the last of these UTC days up to a rollup's end, as far back as rollups reach without a break. */
export async function planLatestDays(view: IndexView, lastSlot: Slot, days: number): Promise<SumPlan | null> {
  const { spec, coverage } = view;
  const range = rangeAt(coverage.rewards, lastSlot);
  if (!range) return null;
  const toDay = spec.dayOf(lastSlot);
  const rolledUp = { ...view, coverage: { ...coverage, rewards: [{ ...range, lastSlot }] } };
  const plans: SumPlan[] = await planDays(rolledUp, { fromDay: toDay - days + 1, toDay });
  // Allows up to one epoch outside the rollups, since an anchor state's epoch is in none. Summing more than that from
  // entries would take too long for all validators.
  const isLong = (slots: SlotRange) => slots.lastSlot - slots.firstSlot >= spec.slotsPerEpoch;
  const usable = plans.slice(plans.findLastIndex((plan) => plan.factors.size === 0 || plan.unrolled.some(isLong)) + 1);
  return usable.length > 0 ? usable.reduce(joinPlans) : null;
}

/** Reads every validator's totals, which takes seconds on mainnet. Those with no duty and no income are left out. */
export async function rankByIncome(view: IndexView, plan: SumPlan): Promise<{ highest: Leader[]; lowest: Leader[] }> {
  const newest = await view.db.validator.findFirst({ orderBy: { index: "desc" }, select: { index: true } });
  const count = (newest?.index ?? -1) + 1;
  const [highest, lowest] = [new Ranking("highest", LEADERBOARD_LENGTH), new Ranking("lowest", LEADERBOARD_LENGTH)];
  for (let first = 0; first < count; first += VALIDATORS_PER_PASS) {
    const validators = validatorRange(first, Math.min(first + VALIDATORS_PER_PASS, count) - 1);
    for (const { table } of await readTotals(view, validators, [plan])) {
      for (let position = 0; position < validators.count; position++) {
        const row = position * COLUMN_COUNT;
        const ideal = table.cells[row + IDEAL_INCOME] ?? 0;
        let income = 0;
        for (const column of INCOME_COLUMNS) income += table.cells[row + column] ?? 0;
        if (income === 0 && ideal === 0) continue;
        highest.offer(first + position, income, ideal);
        lowest.offer(first + position, income, ideal);
      }
    }
  }
  return { highest: highest.leaders(), lowest: lowest.leaders() };
}
