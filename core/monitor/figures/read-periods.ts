import { toHex } from "../../bytes.ts";
import type { SlotRange, ValidatorIndex } from "../../chain/units.ts";
import { rangeAt } from "../../index/coverage.ts";
import type { IndexView } from "../../index/view.ts";
import { chunkReads, MAX_CHUNK_READS } from "../../ledger/read-summary.ts";
import { joinPlans, planDays, type SumPlan } from "../../ledger/sum-plan.ts";
import { validatorList } from "../../ledger/validator-set.ts";
import { cached } from "./cache.ts";
import { readSpan } from "./read-span.ts";
import { SumsTable } from "./sums.ts";

export const PERIODS = ["day", "week", "month", "all"] as const;
export type Period = (typeof PERIODS)[number];

/** In UTC days, ending with the head's. */
const DAYS: Record<Period, number> = { day: 1, week: 7, month: 30, all: Number.POSITIVE_INFINITY };

export interface PeriodSums {
  fromDay: number;
  coverage: SlotRange[];
  table: SumsTable;
}

/**
 * Each validator's sums over each period. A longer period is computed as the next shorter one plus the days before
 * that. Null if so little is rolled up that summing would take too long.
 */
export async function readPeriods(
  view: IndexView,
  indices: readonly ValidatorIndex[],
): Promise<Record<Period, PeriodSums> | null> {
  const { spec, head, coverage } = view;
  const validators = validatorList(indices);
  const [firstDay, today] = [spec.dayOf(coverage.rewards[0]?.firstSlot ?? 0), spec.dayOf(head.slot)];
  const days = await planDays(view, { fromDay: firstDay, toDay: today });
  const periodOf = (day: number) => PERIODS.find((period) => today - day < DAYS[period]);
  const plansOf = (period: Period) => {
    const byRange = Map.groupBy(
      days.filter(({ day }) => periodOf(day) === period),
      (plan) => rangeAt(coverage.rewards, plan.firstSlot),
    );
    return [...byRange.values()].map((ofRange: SumPlan[]) => ofRange.reduce(joinPlans));
  };
  // Only reads of ledger entries count against the limit. Rollups are read in bounded batches, and once a day.
  const unrolled = PERIODS.flatMap(plansOf).map((plan) => ({ ...plan, factors: new Map() }));
  if (unrolled.reduce((sum, plan) => sum + chunkReads(view, validators, plan), 0) > MAX_CHUNK_READS) return null;

  const periods: Partial<Record<Period, PeriodSums>> = {};
  let later: PeriodSums | undefined;
  for (const period of PERIODS) {
    const plans = plansOf(period);
    const slots = plans.map(({ firstSlot, lastSlot }) => ({ firstSlot, lastSlot }));
    const isFinal = slots.every(({ lastSlot }) => lastSlot < spec.firstSlotOf(head.finalizedEpoch));
    const key = `span ${JSON.stringify(slots)} ${isFinal || toHex(head.root)}`;
    const cells = await cached(view, indices, key, async () => (await readSpan(view, indices, plans)).cells);
    const table = new SumsTable(validators, cells);
    later = {
      fromDay: Math.max(firstDay, today + 1 - DAYS[period]),
      coverage: [...slots, ...(later?.coverage ?? [])],
      table: later?.table.withEarlier(table) ?? table,
    };
    periods[period] = later;
  }
  return periods as Record<Period, PeriodSums>;
}
