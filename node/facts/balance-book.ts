import type { Gwei, ValidatorIndex } from "../../core/chain/units.ts";
import type { EntryKind, Movement } from "../../core/ledger/entry.ts";
import type { State } from "../consensus/state.ts";

/**
 * Follows a few balances through one block or epoch transition, in the spec's order.
 * Some amounts depend on the balance at that very moment: a penalty stops at zero, and an excess is what lies over 32 ETH.
 */
export class BalanceBook {
  /** The entries that have to be stored. */
  readonly movements: Movement[] = [];
  readonly #before: State;
  readonly #balances = new Map<ValidatorIndex, Gwei>();

  constructor(before: State) {
    this.#before = before;
  }

  balance(validator: ValidatorIndex): Gwei {
    const { balances } = this.#before;
    return this.#balances.get(validator) ?? (validator < balances.length ? balances.get(validator) : 0);
  }

  /** Applies a change, and stores the amount that took effect: a decrease stops at a balance of zero. */
  record(validator: ValidatorIndex, kind: EntryKind, amount: Gwei): void {
    this.#store(validator, kind, this.#apply(validator, amount));
  }

  /** Applies a change that the ledger derives on reading, such as a reward. Stores only a correction, if the balance ran out. */
  imply(validator: ValidatorIndex, kind: EntryKind, amount: Gwei): void {
    this.#store(validator, kind, this.#apply(validator, amount) - amount);
  }

  #apply(validator: ValidatorIndex, amount: Gwei): Gwei {
    const balance = this.balance(validator);
    const applied = Math.max(amount, -balance);
    this.#balances.set(validator, balance + applied);
    return applied;
  }

  #store(validator: ValidatorIndex, kind: EntryKind, amount: Gwei): void {
    if (amount !== 0) this.movements.push({ validator, kind, amount });
  }
}
