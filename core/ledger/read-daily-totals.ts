import type { Day, SlotRange, ValidatorIndex } from "../chain/units.ts";
import type { IndexView } from "../index/view.ts";
import { readTotals } from "./read-totals.ts";
import { type DayRange, planDays } from "./sum-plan.ts";
import type { Totals } from "./totals.ts";
import { validatorList } from "./validator-set.ts";

/** The slots say how much of the day is covered. */
export interface DailyTotals extends Totals, SlotRange {
  day: Day;
}

/**
 * A validator's totals for each covered UTC day in the range, which the caller bounds.
 * A day with a gap in its coverage gives one item per covered part.
 */
export async function readDailyTotals(
  view: IndexView,
  validator: ValidatorIndex,
  days: DayRange,
): Promise<DailyTotals[]> {
  const sums = await readTotals(view, validatorList([validator]), await planDays(view, days));
  return sums.map(({ plan: { day, firstSlot, lastSlot }, table }) => ({
    day,
    firstSlot,
    lastSlot,
    ...table.totalsOf(validator),
  }));
}
