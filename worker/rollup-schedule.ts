import type { Day, Epoch, SlotRange } from "../core/chain/units.ts";
import { findEpoch } from "../core/index/canonical.ts";
import type { IndexView } from "../core/index/view.ts";
import { splitByDay } from "../core/ledger/sum-plan.ts";

/**
 * Rollups are running totals that restart every this many days. So any range of days is read from two rollups, plus one
 * for each restart within it. Restarting keeps the numbers small, and bounds what is recomputed after a backfill.
 */
export const DAYS_PER_PERIOD = 32;

/** An unfinished day's rollup is rewritten this often. Readers add the entries of the epochs since. */
export const EPOCHS_PER_STEP = 8;

export interface DueRollup extends SlotRange {
  day: Day;
}

/** The rollups that the index should have and lacks, oldest first: one for each covered part of a day. */
export async function dueRollups(view: IndexView): Promise<DueRollup[]> {
  const { db, spec } = view;
  const made = new Map((await db.rollup.findMany()).map(({ firstSlot, lastSlot }) => [lastSlot, firstSlot]));
  const due: DueRollup[] = [];
  for (const range of view.coverage.rewards) {
    const finalized = await finalizedEpochOf(view, range);
    const lastStep = spec.firstSlotOf(finalized - (finalized % EPOCHS_PER_STEP)) - 1;
    // An anchor state's epoch is left out, as it gains entries when backfill reaches it.
    const start = spec.firstSlotOf(spec.epochOf(range.firstSlot) + 1);
    for (const { day, ...part } of splitByDay(spec, { firstSlot: start, lastSlot: range.lastSlot })) {
      const firstSlot = Math.max(start, spec.slotsOfDay(day - (day % DAYS_PER_PERIOD)).firstSlot);
      const lastSlot = part.lastSlot < spec.firstSlotOf(finalized) ? part.lastSlot : lastStep;
      if (lastSlot >= part.firstSlot && made.get(lastSlot) !== firstSlot) due.push({ day, firstSlot, lastSlot });
    }
  }
  return due;
}

/** The end of an older range may be a branch that the chain abandoned, so only its own finality counts. */
async function finalizedEpochOf(view: IndexView, range: SlotRange): Promise<Epoch> {
  const lastEpoch = view.spec.epochOf(range.lastSlot);
  if (range === view.coverage.rewards.at(-1)) return Math.min(lastEpoch, view.head.finalizedEpoch);
  return (await findEpoch(view, lastEpoch))?.finalizedEpoch ?? 0;
}

/**
 * The day to roll up next, if any. Each builds on the one before, and all share a lock, so more jobs would only wait.
 * The newest period goes first, as it is read most.
 */
export async function daysToRollUp(view: IndexView): Promise<Day[]> {
  const days = (await dueRollups(view)).map(({ day }) => day);
  const periodOf = (day: Day) => Math.floor(day / DAYS_PER_PERIOD);
  const newest = periodOf(days.at(-1) ?? 0);
  return days.filter((day) => periodOf(day) === newest).slice(0, 1);
}
