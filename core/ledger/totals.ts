import type { Gwei, ValidatorIndex } from "../chain/units.ts";
import { ENTRY_KINDS, type Entry, type EntryKind } from "./entry.ts";
import type { ValidatorSet } from "./validator-set.ts";

/** One validator's entries over a range of slots, summed. */
export interface Totals {
  /** After every entry of the last slot, those of an epoch's end too. */
  closingBalance: Gwei;
  idealIncome: Gwei;
  byKind: Record<EntryKind, Gwei>;
}

export const CLOSING_BALANCE = 0;
export const IDEAL_INCOME = 1;

/** Part of the rollup format: add new kinds at the end. */
export const COLUMN_OF_KIND: Record<EntryKind, number> = {
  attestation_source: 2,
  attestation_target: 3,
  attestation_head: 4,
  withdrawal: 5,
  proposal_attestations: 6,
  proposal_sync: 7,
  sync_committee: 8,
  inactivity: 9,
  inclusion_delay: 10,
  phase0_proposer: 11,
  deposit: 12,
  consolidation: 13,
  queued_excess: 14,
  proposal_slashings: 15,
  slashing_penalty: 16,
  correlation_penalty: 17,
  unexplained: 18,
};
export const COLUMN_COUNT = 2 + ENTRY_KINDS.length;

const COLUMNS = new Map(ENTRY_KINDS.map((kind) => [kind, COLUMN_OF_KIND[kind]]));

/** The totals of a set of validators, while they are being summed. */
export class TotalsTable {
  readonly validators: ValidatorSet;
  /** `COLUMN_COUNT` cells for each validator in turn. */
  readonly cells: Float64Array;

  constructor(validators: ValidatorSet) {
    this.validators = validators;
    this.cells = new Float64Array(validators.count * COLUMN_COUNT);
  }

  addToBalance(validator: ValidatorIndex, amount: Gwei): void {
    this.#add(this.#rowOf(validator) + CLOSING_BALANCE, amount);
  }

  addEntry({ validator, kind, amount, ideal }: Entry, { toBalance }: { toBalance: boolean }): void {
    const row = this.#rowOf(validator);
    if (toBalance) this.#add(row + CLOSING_BALANCE, amount);
    this.#add(row + IDEAL_INCOME, ideal);
    this.#add(row + (COLUMNS.get(kind) ?? 0), amount);
  }

  /** Adds a multiple of all but the balance of a rollup's row. */
  addSums(validator: ValidatorIndex, cells: Float64Array, factor: number): void {
    const row = this.#rowOf(validator);
    for (let column = IDEAL_INCOME; column < COLUMN_COUNT; column++) {
      this.#add(row + column, factor * (cells[column] ?? 0));
    }
  }

  totalsOf(validator: ValidatorIndex): Totals {
    const row = this.#rowOf(validator);
    const cell = (column: number) => this.cells[row + column] ?? 0;
    const byKind = { ...COLUMN_OF_KIND };
    for (const [kind, column] of COLUMNS) byKind[kind] = cell(column);
    return { closingBalance: cell(CLOSING_BALANCE), idealIncome: cell(IDEAL_INCOME), byKind };
  }

  #rowOf(validator: ValidatorIndex): number {
    return this.validators.positionOf(validator) * COLUMN_COUNT;
  }

  #add(cell: number, amount: Gwei): void {
    this.cells[cell] = (this.cells[cell] ?? 0) + amount;
  }
}
