import { z } from "zod";
import type { ChainSpec } from "../../../../../core/chain/chain-spec.ts";
import type { Gwei } from "../../../../../core/chain/units.ts";
import { ENTRY_KINDS, type EntryClass, type EntryKind, entryClass } from "../../../../../core/ledger/entry.ts";
import type { DailyTotals } from "../../../../../core/ledger/read-daily-totals.ts";
import type { EpochStatement } from "../../../../../core/ledger/read-statement.ts";
import { dateOfDay, isoTime } from "../../../format/dates.ts";
import { describeSlotRange, gwei, integer, slotRange, time } from "../common/outputs.ts";

const entryKind = z.enum(ENTRY_KINDS);

/** opening_balance + income + capital + unexplained = closing_balance */
export const totals = z.object({
  opening_balance: gwei,
  income: gwei.describe("Consensus-layer rewards net of penalties. Execution-layer tips and MEV are not included."),
  ideal_income: gwei,
  capital: gwei.describe("Deposits, withdrawals, consolidations and queued excess, net."),
  unexplained: gwei,
  closing_balance: gwei,
});
export type StatementTotals = z.infer<typeof totals>;

const entry = z.object({
  slot: integer,
  kind: entryKind,
  class: z.enum(["income", "capital", "unexplained"]),
  amount: gwei,
  ideal: gwei.nullable().describe("What flawless work would have earned in its place. Null unless it is income."),
  at_epoch_end: z.boolean().describe("Made by the epoch transition that follows the slot, not by the slot's block."),
});

export const ledgerEpoch = z.object({
  epoch: integer,
  time,
  opening_slot: integer.describe("The first slot whose block counts here."),
  settled: z.boolean().describe("Whether the epoch's end is indexed. Until then the figures are those so far."),
  ...totals.shape,
  entries: z.array(entry),
});
export type LedgerEpoch = z.infer<typeof ledgerEpoch>;

function byKind<T>(describe: (kind: EntryKind) => T): Record<EntryKind, T> {
  const values = {} as Record<EntryKind, T>;
  for (const kind of ENTRY_KINDS) values[kind] = describe(kind);
  return values;
}

export const ledgerDay = z.object({
  date: z.iso.date(),
  ...slotRange.shape,
  complete: z.boolean().describe("Whether those slots are the whole UTC day."),
  ...totals.shape,
  by_kind: z.object(byKind(() => gwei)),
});
export type LedgerDay = z.infer<typeof ledgerDay>;

function describeTotals(amounts: { kind: EntryKind; amount: Gwei }[], ideal: Gwei, closing: Gwei): StatementTotals {
  const sums: Record<EntryClass, Gwei> = { income: 0, capital: 0, unexplained: 0 };
  for (const { kind, amount } of amounts) sums[entryClass(kind)] += amount;
  return {
    opening_balance: String(closing - sums.income - sums.capital - sums.unexplained),
    income: String(sums.income),
    ideal_income: String(ideal),
    capital: String(sums.capital),
    unexplained: String(sums.unexplained),
    closing_balance: String(closing),
  };
}

export function describeLedgerEpoch(spec: ChainSpec, statement: EpochStatement): LedgerEpoch {
  const { epoch, entries } = statement;
  const idealIncome = entries.reduce((sum, { ideal }) => sum + ideal, 0);
  return {
    epoch,
    time: isoTime(spec.timeOf(spec.firstSlotOf(epoch))),
    opening_slot: statement.openingSlot,
    settled: statement.settled,
    ...describeTotals(entries, idealIncome, statement.closingBalance),
    entries: entries.map(({ slot, kind, amount, ideal, atEpochEnd }) => ({
      slot,
      kind,
      class: entryClass(kind),
      amount: String(amount),
      ideal: entryClass(kind) === "income" ? String(ideal) : null,
      at_epoch_end: atEpochEnd,
    })),
  };
}

export function describeLedgerDay(spec: ChainSpec, day: DailyTotals): LedgerDay {
  const whole = spec.slotsOfDay(day.day);
  const amounts = ENTRY_KINDS.map((kind) => ({ kind, amount: day.byKind[kind] }));
  return {
    date: dateOfDay(day.day),
    ...describeSlotRange(day),
    complete: day.firstSlot === whole.firstSlot && day.lastSlot === whole.lastSlot,
    ...describeTotals(amounts, day.idealIncome, day.closingBalance),
    by_kind: byKind((kind) => String(day.byKind[kind])),
  };
}
