import type { ChainSpec } from "../../chain/chain-spec.ts";
import type { ValidatorIndex } from "../../chain/units.ts";
import { type CsvCell, csvLines } from "../../csv.ts";
import { CAPITAL_KINDS, type EntryKind, INCOME_KINDS } from "../../ledger/entry.ts";
import { validatorList } from "../../ledger/validator-set.ts";
import type { Members } from "../list/resolve-list.ts";
import { type DateRange, type DayTotals, type ReadSnapshot, readLocalDays } from "./local-days.ts";
import type { TimeZone } from "./time-zone.ts";

export const REPORT_FORMATS = ["csv", "json"] as const;

export interface ReportOptions extends DateRange {
  format: (typeof REPORT_FORMATS)[number];
}

export const SCOPE_NOTE = "Amounts are gwei. Execution-layer tips and MEV are not included.";

const COLUMNS = [
  "validator_index",
  "group",
  "date",
  "time_zone",
  "first_slot",
  "last_slot",
  "whole_day",
  "opening_balance",
  "income",
  "capital",
  "unexplained",
  "closing_balance",
  "ideal_income",
  ...INCOME_KINDS,
  ...CAPITAL_KINDS,
  "note",
];

const ROWS_PER_PART = 500;

/** The report's text in parts, by date and then by validator. Nothing is yielded before the first day has been read. */
export async function* writeReport(
  read: ReadSnapshot,
  members: Members,
  options: ReportOptions,
): AsyncGenerator<string> {
  const isCsv = options.format === "csv";
  const spec = await read(async (view) => view.spec);
  const opening = isCsv ? csvLines([COLUMNS]) : "[\n";
  let isFirst = true;
  for await (const day of readLocalDays(read, validatorList(members.indices), options)) {
    const heading = dayCells(spec, options.zone, day);
    for (let start = 0; start < members.indices.length; start += ROWS_PER_PART) {
      const rows = members.indices.slice(start, start + ROWS_PER_PART).flatMap((validator) => {
        const amounts = amountCells(day, validator);
        return amounts ? [[validator, members.labelOf.get(validator), ...heading, ...amounts, SCOPE_NOTE]] : [];
      });
      if (rows.length === 0) continue;
      yield (isFirst ? opening : isCsv ? "" : ",\n") + (isCsv ? csvLines(rows) : rows.map(asJson).join(",\n"));
      isFirst = false;
    }
  }
  yield (isFirst ? opening : "") + (isCsv ? "" : "\n]\n");
}

function dayCells(spec: ChainSpec, zone: TimeZone, { date, firstSlot, lastSlot }: DayTotals): CsvCell[] {
  const isWhole = zone.dateOf(spec, firstSlot - 1) !== date && zone.dateOf(spec, lastSlot + 1) !== date;
  // A spreadsheet would read a cell such as "+02:00" as a formula.
  return [date, zone.name.replace(/^(?=[+-])/, "UTC"), firstSlot, lastSlot, isWhole];
}

/** Null for a validator that had no balance all day. */
function amountCells({ table }: DayTotals, validator: ValidatorIndex): string[] | null {
  const { closingBalance, idealIncome, byKind } = table.totalsOf(validator);
  const amountsOf = (kinds: readonly EntryKind[]) => kinds.map((kind) => byKind[kind]);
  const [incomes, capitals] = [amountsOf(INCOME_KINDS), amountsOf(CAPITAL_KINDS)];
  const [income = 0, capital = 0] = [incomes, capitals].map((amounts) => amounts.reduce((a, b) => a + b));
  const opening = closingBalance - income - capital - byKind.unexplained;
  const amounts = [opening, income, capital, byKind.unexplained, closingBalance, idealIncome, ...incomes, ...capitals];
  return amounts.some((amount) => amount !== 0) ? amounts.map(String) : null;
}

function asJson(row: readonly CsvCell[]): string {
  return JSON.stringify(Object.fromEntries(COLUMNS.map((column, position) => [column, row[position]])));
}
