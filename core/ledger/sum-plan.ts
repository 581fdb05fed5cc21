import type { ChainSpec } from "../chain/chain-spec.ts";
import type { Day, Slot, SlotRange } from "../chain/units.ts";
import { coveredParts } from "../index/coverage.ts";
import type { IndexView } from "../index/view.ts";

export interface DayRange {
  fromDay: Day;
  toDay: Day;
}

/** How to sum a range of covered slots. Rollups are named by their last slot. */
export interface SumPlan extends SlotRange {
  /**
   * What to multiply each rollup by. Rollups are running totals, so a range is the one at its end (+1) minus the one
   * before its start (-1).
   */
  factors: Map<Slot, number>;
  /** The latest rollup, whose balances the entries after it build on. With none, they build on a keyframe. */
  balancesFrom: Slot | null;
  /** The slots that no rollup accounts for, ascending. */
  unrolled: SlotRange[];
}

export interface DayPlan extends SumPlan {
  day: Day;
}

/** A plan for each covered part of each day, in order. */
export async function planDays({ db, spec, coverage }: IndexView, { fromDay, toDay }: DayRange): Promise<DayPlan[]> {
  const wanted = { firstSlot: spec.slotsOfDay(fromDay).firstSlot, lastSlot: spec.slotsOfDay(toDay).lastSlot };
  const parts = coveredParts(coverage.rewards, wanted);
  const [first, last] = [parts[0], parts.at(-1)];
  if (!first || !last) return [];
  const rollups = await db.rollup.findMany({
    where: { lastSlot: { gte: first.firstSlot - 1, lte: last.lastSlot } },
    orderBy: { lastSlot: "asc" },
  });
  const byDay = Map.groupBy(rollups, ({ lastSlot }) => spec.dayOf(lastSlot));
  return parts
    .flatMap((part) => splitByDay(spec, part))
    .map(({ day, ...slots }) => ({
      day,
      ...planDay(
        slots,
        [day - 1, day].flatMap((near) => byDay.get(near) ?? []),
      ),
    }));
}

export function splitByDay(spec: ChainSpec, range: SlotRange): (SlotRange & { day: Day })[] {
  const days = [];
  for (let day = spec.dayOf(range.firstSlot); day <= spec.dayOf(range.lastSlot); day++) {
    for (const part of coveredParts([range], spec.slotsOfDay(day))) days.push({ day, ...part });
  }
  return days;
}

/** Uses whichever rollups exist. Each is correct for its own slots, so this is safe while a worker replaces them. */
function planDay(slots: SlotRange, rollups: readonly SlotRange[]): SumPlan {
  const { firstSlot, lastSlot } = slots;
  const before = rollups.find((rollup) => rollup.lastSlot === firstSlot - 1);
  const own = rollups.findLast(
    (rollup) =>
      firstSlot <= rollup.lastSlot &&
      rollup.lastSlot <= lastSlot &&
      (rollup.firstSlot >= firstSlot || rollup.firstSlot === before?.firstSlot),
  );
  if (!own) return { ...slots, factors: new Map(), balancesFrom: before?.lastSlot ?? null, unrolled: [slots] };

  const factors = new Map([[own.lastSlot, 1]]);
  if (own.firstSlot < firstSlot) factors.set(firstSlot - 1, -1);
  const unrolled = [
    { firstSlot, lastSlot: own.firstSlot - 1 },
    { firstSlot: own.lastSlot + 1, lastSlot },
  ].filter((range) => range.firstSlot <= range.lastSlot);
  return { ...slots, factors, balancesFrom: own.lastSlot, unrolled };
}

/** Merges the plans of consecutive ranges. The rollup that one adds and the next subtracts cancels out. */
export function joinPlans(earlier: SumPlan, later: SumPlan): SumPlan {
  const factors = new Map(earlier.factors);
  for (const [rollup, factor] of later.factors) {
    const sum = (factors.get(rollup) ?? 0) + factor;
    if (sum === 0) factors.delete(rollup);
    else factors.set(rollup, sum);
  }
  const unrolled: SlotRange[] = [];
  for (const range of [...earlier.unrolled, ...later.unrolled]) {
    const last = unrolled.at(-1);
    if (last?.lastSlot === range.firstSlot - 1) last.lastSlot = range.lastSlot;
    else unrolled.push({ ...range });
  }
  const balancesFrom = later.balancesFrom ?? earlier.balancesFrom;
  return { firstSlot: earlier.firstSlot, lastSlot: later.lastSlot, factors, balancesFrom, unrolled };
}
