import type { Day, SlotRange, ValidatorIndex } from "../chain/units.ts";
import { coveredParts } from "../index/coverage.ts";
import type { IndexView } from "../index/view.ts";
import { decodeTotals, ROLLUP_CHUNK_SIZE, sumEntries, type Totals, totalsOf } from "./totals.ts";

/** The slots say how much of the day is covered. */
export interface DailyTotals extends Totals, SlotRange {
  day: Day;
}

/**
 * A validator's totals for each covered UTC day in the range, which the caller bounds.
 * A day with a gap in its coverage gives one item per covered part. Days without a rollup are summed from entries.
 */
export async function readDailyTotals(
  view: IndexView,
  validator: ValidatorIndex,
  { fromDay, toDay }: { fromDay: Day; toDay: Day },
): Promise<DailyTotals[]> {
  const day = { gte: fromDay, lte: toDay };
  const rolledUp = new Map((await view.db.rollupDay.findMany({ where: { day } })).map((row) => [row.day, row]));
  const chunk = Math.floor(validator / ROLLUP_CHUNK_SIZE);
  const chunks = new Map((await view.db.rollupChunk.findMany({ where: { chunk, day } })).map((r) => [r.day, r.data]));

  const days: DailyTotals[] = [];
  for (let day = fromDay; day <= toDay; day++) {
    for (const part of coveredParts(view.coverage.rewards, view.spec.slotsOfDay(day))) {
      const rollup = rolledUp.get(day);
      if (rollup?.firstSlot === part.firstSlot && rollup.lastSlot === part.lastSlot) {
        days.push({ day, ...part, ...decodeTotals(chunks.get(day), validator) });
      } else {
        const columns = await sumEntries(view, validator, 1, part);
        days.push({ day, ...part, ...totalsOf((column) => columns[column]?.[0]) });
      }
    }
  }
  return days;
}
