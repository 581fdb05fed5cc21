import type { Bytes } from "../bytes.ts";
import type { Gwei, SlotRange, ValidatorIndex } from "../chain/units.ts";
import type { IndexReader } from "../index/view.ts";
import { type Column, decodeColumns, encodeColumns } from "./columns.ts";
import { ENTRY_KINDS, type EntryKind } from "./entry.ts";
import { readFromKeyframe } from "./keyframe.ts";
import { validatorRange } from "./validator-set.ts";

/** Smaller than a vote chunk, because one validator's chart reads a chunk for every day. */
export const ROLLUP_CHUNK_SIZE = 256;

/** One validator's entries over a range of slots, summed. */
export interface Totals {
  /** After every entry of the last slot, those of an epoch's end too. */
  closingBalance: Gwei;
  idealIncome: Gwei;
  byKind: Record<EntryKind, Gwei>;
}

const CLOSING_BALANCE = 0;
const IDEAL_INCOME = 1;
const COLUMN_OF_KIND = new Map(ENTRY_KINDS.map((kind, position) => [kind, 2 + position]));
const COLUMN_COUNT = 2 + ENTRY_KINDS.length;

/** Sums the entries of `count` validators from `first` on, over covered slots. Returns the columns of a rollup. */
export async function sumEntries(
  reader: IndexReader,
  first: ValidatorIndex,
  count: number,
  { firstSlot, lastSlot }: SlotRange,
): Promise<Float64Array[]> {
  const cells = new Float64Array(COLUMN_COUNT * count);
  const add = (column: number, validator: ValidatorIndex, amount: Gwei) => {
    const cell = column * count + validator - first;
    cells[cell] = (cells[cell] ?? 0) + amount;
  };
  const validators = validatorRange(first, first + count - 1);
  const epochs = { fromEpoch: reader.spec.epochOf(firstSlot), toEpoch: reader.spec.epochOf(lastSlot) };
  await readFromKeyframe(reader, validators, epochs, {
    opening: (validator, balance) => add(CLOSING_BALANCE, validator, balance),
    entry({ validator, slot, kind, amount, ideal }) {
      if (slot > lastSlot) return;
      add(CLOSING_BALANCE, validator, amount);
      if (slot < firstSlot) return;
      add(IDEAL_INCOME, validator, ideal);
      add(COLUMN_OF_KIND.get(kind) ?? 0, validator, amount);
    },
  });
  return Array.from({ length: COLUMN_COUNT }, (_, column) => cells.subarray(column * count, (column + 1) * count));
}

export function encodeRollupChunks(columns: readonly Float64Array[]): Bytes[] {
  const count = columns[0]?.length ?? 0;
  return Array.from({ length: Math.ceil(count / ROLLUP_CHUNK_SIZE) }, (_, chunk) =>
    encodeColumns(columns.map((column) => column.subarray(chunk * ROLLUP_CHUNK_SIZE, (chunk + 1) * ROLLUP_CHUNK_SIZE))),
  );
}

export function totalsOf(cell: (column: number) => Gwei | undefined): Totals {
  const byKind = Object.fromEntries([...COLUMN_OF_KIND].map(([kind, column]) => [kind, cell(column) ?? 0]));
  return {
    closingBalance: cell(CLOSING_BALANCE) ?? 0,
    idealIncome: cell(IDEAL_INCOME) ?? 0,
    byKind: byKind as Totals["byKind"],
  };
}

/** A chunk is absent where no validator existed yet. */
export function decodeTotals(chunk: Uint8Array | undefined, validator: ValidatorIndex): Totals {
  const columns: Column[] = chunk ? decodeColumns(chunk) : [];
  return totalsOf((column) => columns[column]?.get(validator % ROLLUP_CHUNK_SIZE));
}
