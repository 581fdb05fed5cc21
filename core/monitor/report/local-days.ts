import type { Day, Slot, SlotRange } from "../../chain/units.ts";
import { required, UserError } from "../../errors.ts";
import { coveredParts } from "../../index/coverage.ts";
import type { IndexView } from "../../index/view.ts";
import { readTotals } from "../../ledger/read-totals.ts";
import { planDays, type SumPlan, splitByDay } from "../../ledger/sum-plan.ts";
import { CLOSING_BALANCE, COLUMN_COUNT, COLUMN_OF_KIND, type TotalsTable } from "../../ledger/totals.ts";
import type { ValidatorSet } from "../../ledger/validator-set.ts";
import { CHUNK_SIZE } from "../../ledger/vote-chunk.ts";
import type { LocalDay, TimeZone } from "./time-zone.ts";

export type ReadSnapshot = <T>(read: (view: IndexView) => Promise<T>) => Promise<T>;

export interface DateRange {
  zone: TimeZone;
  fromDate?: string | undefined;
  toDate?: string | undefined;
}

export interface DayTotals extends LocalDay {
  table: TotalsTable;
}

/** A `balancesFrom` that matches no rollup, for a plan that should read no stored balances. */
const NO_BALANCES: Slot = -1;

const KIND_COLUMNS = Object.values(COLUMN_OF_KIND);

/** The UTC days that the range touches. Refuses a range that cannot be exported, before anything is written. */
function utcDaysOf(view: IndexView, range: DateRange): { fromDay: Day; toDay: Day } {
  const { spec } = view;
  const { zone, fromDate = "", toDate = "9999" } = range;
  if (fromDate > toDate) throw new UserError("the first date is after the last");
  const all = { firstSlot: 0, lastSlot: view.head.slot };
  const parts = coveredParts(view.coverage.rewards, {
    firstSlot: zone.firstSlotWhere(spec, all, (date) => date >= fromDate),
    lastSlot: zone.firstSlotWhere(spec, all, (date) => date > toDate) - 1,
  });
  const [first, last] = [parts[0], parts.at(-1)];
  if (!first || !last) {
    const [oldest, newest] = [view.coverage.rewards[0]?.firstSlot ?? 0, view.head.slot].map((at) =>
      zone.dateOf(spec, at),
    );
    throw new UserError(`none of these dates is indexed; the index runs from ${oldest} to ${newest}`);
  }
  const days = { fromDay: spec.dayOf(first.firstSlot), toDay: spec.dayOf(last.lastSlot) };
  checkDetailIsKept(view, zone, days);
  return days;
}

/**
 * An upper bound on the report's rows, and an estimate of the vote chunks to read where local midnight falls inside a
 * UTC day.
 */
export function estimateWork(view: IndexView, validators: ValidatorSet, range: DateRange) {
  const { spec } = view;
  const { fromDay, toDay } = utcDaysOf(view, range);
  const days = toDay - fromDay + 1;
  const pieces = range.zone
    .split(spec, spec.slotsOfDay(toDay))
    .map(({ firstSlot, lastSlot }) => lastSlot - firstSlot + 1);
  const epochs = pieces.length > 1 ? Math.ceil(Math.min(...pieces) / spec.slotsPerEpoch) : 0;
  return { days, rows: days * validators.count, chunkReads: days * epochs * validators.chunkCount(CHUNK_SIZE) };
}

/** Retention keeps the totals of UTC days only, so a midnight within one needs the detail. */
function checkDetailIsKept(view: IndexView, zone: TimeZone, { fromDay, toDay }: { fromDay: Day; toDay: Day }): void {
  const { spec, chain, coverage } = view;
  const keptFrom = spec.firstSlotOf(chain.detailFromEpoch);
  const wanted = { firstSlot: spec.slotsOfDay(fromDay).firstSlot, lastSlot: spec.slotsOfDay(toDay).lastSlot };
  const lost = coveredParts(coverage.rewards, wanted)
    .flatMap((part) => splitByDay(spec, part))
    .filter(({ firstSlot }) => firstSlot < keptFrom)
    .flatMap((day) => zone.split(spec, day).slice(1))
    .findLast(({ firstSlot }) => firstSlot < keptFrom);
  if (!lost) return;
  const firstExact = new Date(Date.parse(lost.date) + 86_400_000).toISOString().slice(0, 10);
  throw new UserError(
    `days in ${zone.name} need per-epoch detail, which retention has dropped up to ${lost.date}; start at ${firstExact} or later, or export in UTC`,
  );
}

/**
 * Each covered part of each local day, in order. Every UTC day is read in a snapshot of its own, so that a slow
 * reader holds no connection, and no more than four tables of totals are in memory.
 */
export async function* readLocalDays(
  read: ReadSnapshot,
  validators: ValidatorSet,
  range: DateRange,
): AsyncGenerator<DayTotals> {
  const { zone, fromDate = "", toDate = "9999" } = range;
  const { fromDay, toDay } = await read(async (view) => utcDaysOf(view, range));
  let open: DayTotals | undefined;
  let checkSameChain = async (_: IndexView) => {};
  for (let day = fromDay; day <= toDay; day++) {
    const pieces = await read(async (view) => {
      await checkSameChain(view);
      checkSameChain = await rememberChain(view, view.spec.slotsOfDay(day).lastSlot);
      checkDetailIsKept(view, zone, { fromDay: day, toDay: day });
      const ofDay: DayTotals[] = [];
      for (const plan of await planDays(view, { fromDay: day, toDay: day })) {
        const ofPlan = await readPieces(view, validators, plan, zone);
        ofDay.push(...ofPlan.filter(({ date }) => fromDate <= date && date <= toDate));
      }
      return { ofDay, gapsAfter: view.coverage.rewards.map(({ lastSlot }) => lastSlot) };
    });
    for (const piece of pieces.ofDay) {
      if (open?.date === piece.date && !pieces.gapsAfter.includes(open.lastSlot)) {
        addSums(piece.table, open.table, 1);
        open = { ...piece, firstSlot: open.firstSlot };
      } else {
        if (open) yield open;
        open = piece;
      }
    }
  }
  if (open) yield open;
}

/** Just after midnight, a reorg could change a day that has been read. The result checks that none did. */
async function rememberChain({ db }: IndexView, lastSlot: Slot): Promise<(later: IndexView) => Promise<void>> {
  const lastRoot = async (view: Pick<IndexView, "db">) => {
    const where = { slot: { lte: lastSlot }, blockRoot: { not: null } };
    return (await view.db.slot.findFirst({ where, orderBy: { slot: "desc" } }))?.blockRoot?.join();
  };
  const root = await lastRoot({ db });
  return async (later) => {
    if ((await lastRoot(later)) !== root) throw new UserError("a reorg changed a day during the export; export again");
  };
}

/** The longest piece is what remains of the rolled-up day once the others, summed from entries, are taken off. */
async function readPieces(view: IndexView, validators: ValidatorSet, plan: SumPlan, zone: TimeZone) {
  const totalsOf = async (of: SumPlan) => required((await readTotals(view, validators, [of]))[0], "a sum").table;
  const keptFrom = view.spec.firstSlotOf(view.chain.detailFromEpoch);
  const costOf = ({ firstSlot, lastSlot }: SlotRange) => (firstSlot < keptFrom ? Infinity : lastSlot - firstSlot);
  const days = zone.split(view.spec, plan);
  const longest = days.reduce((found, day) => (costOf(day) > costOf(found) ? day : found));

  const whole = await totalsOf(plan);
  const pieces: DayTotals[] = [];
  for (const day of days) {
    const alone = { ...day, factors: new Map(), balancesFrom: NO_BALANCES, unrolled: [day] };
    const table = day === longest ? whole : await totalsOf(alone);
    if (table !== whole) addSums(whole, table, -1);
    pieces.push({ ...day, table });
  }
  // Each piece closes with the balance that the next one opens with.
  for (let row = 0; row < whole.cells.length; row += COLUMN_COUNT) {
    let balance = whole.cells[row + CLOSING_BALANCE] ?? 0;
    for (const { table } of pieces.toReversed()) {
      table.cells[row + CLOSING_BALANCE] = balance;
      for (const column of KIND_COLUMNS) balance -= table.cells[row + column] ?? 0;
    }
  }
  return pieces;
}

function addSums({ cells }: TotalsTable, other: TotalsTable, factor: number): void {
  other.cells.forEach((amount, cell) => {
    if (cell % COLUMN_COUNT !== CLOSING_BALANCE) cells[cell] = (cells[cell] ?? 0) + factor * amount;
  });
}
