import type { ValidatorIndex } from "../../chain/units.ts";
import type { ValidatorSet } from "../../ledger/validator-set.ts";

/** In gwei, but for the counts of proposals. */
const FIELDS = [
  "income",
  "ideal",
  "capital",
  "unexplained",
  /** The parts of income that have a cause of their own when they fall short. */
  "slashing",
  "inactivity",
  "sync",
  "syncIdeal",
  /** Effective balance times the slots for which it was active. */
  "stakeSlots",
  "proposalsMade",
  "proposalsMissed",
  /** An estimate, and no part of `ideal`. */
  "proposalsLoss",
  /** At the end of the span. It is the one field that does not add up over spans. */
  "balance",
] as const;
export type Field = (typeof FIELDS)[number];
export type Sums = Record<Field, bigint>;

const COLUMN_OF = Object.fromEntries(FIELDS.map((field, column) => [field, column])) as Record<Field, number>;

/** What each of a set of validators did in a span of slots. */
export class SumsTable {
  readonly #validators: ValidatorSet;
  readonly cells: Float64Array;

  constructor(validators: ValidatorSet, cells: Float64Array = new Float64Array(validators.count * FIELDS.length)) {
    this.#validators = validators;
    this.cells = cells;
  }

  get(validator: ValidatorIndex, field: Field): number {
    return this.cells[this.#cellOf(validator, field)] ?? 0;
  }

  set(validator: ValidatorIndex, field: Field, amount: number): void {
    this.cells[this.#cellOf(validator, field)] = amount;
  }

  add(validator: ValidatorIndex, field: Field, amount: number): void {
    this.set(validator, field, this.get(validator, field) + amount);
  }

  /** Adds the sums of the preceding span to this one's. */
  withEarlier(earlier: SumsTable): SumsTable {
    const cells = this.cells.map((amount, cell) =>
      cell % FIELDS.length === COLUMN_OF.balance ? amount : amount + (earlier.cells[cell] ?? 0),
    );
    return new SumsTable(this.#validators, cells);
  }

  /** Large validators together can pass 2^53 gwei, so a double is carried into a bigint before it would round. */
  sum(validators: readonly ValidatorIndex[]): Sums {
    const rows = validators.map((validator) => this.#cellOf(validator, "income"));
    const total = (column: number) => {
      let [whole, part] = [0n, 0];
      for (const row of rows) {
        const amount = this.cells[row + column] ?? 0;
        if (!Number.isSafeInteger(part + amount)) [whole, part] = [whole + BigInt(part), 0];
        part += amount;
      }
      return whole + BigInt(part);
    };
    return Object.fromEntries(FIELDS.map((field, column) => [field, total(column)])) as Sums;
  }

  #cellOf(validator: ValidatorIndex, field: Field): number {
    return this.#validators.positionOf(validator) * FIELDS.length + COLUMN_OF[field];
  }
}

const MS_PER_YEAR = 365.25 * 86_400_000;

/** Income over active effective balance, by the year and without compounding. Null with no active stake. */
export function aprOf(income: number | bigint, stakeSlots: number | bigint, slotMs: number): number | null {
  return stakeSlots > 0 ? (Number(income) / Number(stakeSlots)) * (MS_PER_YEAR / slotMs) : null;
}

/** Null where there was nothing to earn, as in a leak. */
export function efficiencyOf(income: number | bigint, ideal: number | bigint): number | null {
  return ideal > 0 ? Number(income) / Number(ideal) : null;
}

/** Ideal income less income, exactly, in parts. */
export function missedByCause({ income, ideal, slashing, inactivity, sync, syncIdeal }: Sums) {
  const others = { sync_committee: syncIdeal - sync, inactivity: -inactivity, slashing: -slashing };
  return { attestations: ideal - income - others.sync_committee - others.inactivity - others.slashing, ...others };
}
