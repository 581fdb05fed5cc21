import type { Gwei, ValidatorIndex } from "../chain/units.ts";

export interface Leader {
  validator: ValidatorIndex;
  income: Gwei;
  idealIncome: Gwei;
}

/**
 * Keeps the top N of many candidates. They must be offered by ascending validator index, so that a tie goes to the
 * lower.
 */
export class Ranking {
  readonly #sign: number;
  readonly #length: number;
  #leaders: Leader[] = [];
  #bar = Number.NEGATIVE_INFINITY;

  constructor(order: "highest" | "lowest", length: number) {
    this.#sign = order === "highest" ? 1 : -1;
    this.#length = length;
  }

  offer(validator: ValidatorIndex, income: Gwei, idealIncome: Gwei): void {
    if (this.#sign * income <= this.#bar) return;
    if (this.#leaders.push({ validator, income, idealIncome }) < 2 * this.#length) return;
    this.#leaders = this.leaders();
    this.#bar = this.#sign * (this.#leaders.at(-1)?.income ?? 0);
  }

  leaders(): Leader[] {
    return this.#leaders.toSorted((a, b) => this.#sign * (b.income - a.income)).slice(0, this.#length);
  }
}
