import { ENTRY_KINDS, type EntryKind } from "@core/ledger/entry.ts";
import { formatInteger, sumAmounts } from "../../format/numbers.ts";
import type { LedgerDay, LedgerEpoch, StatementTotals } from "../../server/api/ledger/statements.ts";

export interface KindTotal {
  kind: EntryKind;
  amount: string;
}

/** An epoch or a day of a validator's ledger, for whatever shows either. */
export interface Period extends StatementTotals {
  name: string;
  axisLabel: string;
  /** False while it is in progress, or where the index has only part of it. */
  whole: boolean;
  amounts: KindTotal[];
}

export function periodOfEpoch(row: LedgerEpoch): Period {
  const axisLabel = formatInteger(row.epoch);
  return { ...row, name: `Epoch ${axisLabel}`, axisLabel, whole: row.settled, amounts: row.entries };
}

export function periodOfDay(row: LedgerDay): Period {
  const amounts = ENTRY_KINDS.map((kind) => ({ kind, amount: row.by_kind[kind] })).filter(
    ({ amount }) => amount !== "0",
  );
  return { ...row, name: row.date, axisLabel: row.date.slice(5), whole: row.complete, amounts };
}

export function describePeriods(periods: readonly Period[]): string {
  const ends = new Set([periods[0]?.name, periods.at(-1)?.name]);
  return [...ends].join(" to ").replace(" Epoch", " epoch");
}

export interface PeriodsTotal {
  opening: bigint;
  closing: bigint;
  income: bigint;
  idealIncome: bigint;
  capital: bigint;
  byKind: { kind: EntryKind; amount: bigint }[];
  /** The change in balance between periods that the index does not join up. */
  unindexed: bigint;
}

export function sumPeriods(periods: readonly Period[]): PeriodsTotal {
  const sum = (field: keyof StatementTotals) => sumAmounts(periods.map((period) => period[field]));
  const amounts = Map.groupBy(
    periods.flatMap((period) => period.amounts),
    ({ kind }) => kind,
  );
  const opening = BigInt(periods[0]?.opening_balance ?? 0);
  const closing = BigInt(periods.at(-1)?.closing_balance ?? 0);
  return {
    opening,
    closing,
    income: sum("income"),
    idealIncome: sum("ideal_income"),
    capital: sum("capital"),
    byKind: ENTRY_KINDS.filter((kind) => amounts.has(kind)).map((kind) => ({
      kind,
      amount: sumAmounts(amounts.get(kind)?.map(({ amount }) => amount) ?? []),
    })),
    unindexed: closing - opening - sum("income") - sum("capital") - sum("unexplained"),
  };
}
