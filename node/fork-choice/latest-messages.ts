import type { Slot, ValidatorIndex } from "../../core/chain/units.ts";
import type { ProtoNode, Tally } from "./proto-array.ts";

/** An equivocator's message counts as newer than any vote, so none ever replaces it. */
const EQUIVOCATED = 2 ** 30 - 1;

/** Each validator's latest vote. It keeps the nodes' `votes` up to date, so finding the head costs nothing per validator. */
export class LatestMessages {
  readonly #tallies: (Tally | null)[] = [];
  readonly #slots: Slot[] = [];
  #increments: ArrayLike<number> = [];

  /** `update_latest_messages` */
  vote(validator: ValidatorIndex, tally: Tally, slot: Slot): void {
    if (slot > (this.#slots[validator] ?? -1)) this.#set(validator, tally, slot);
  }

  markEquivocating(validator: ValidatorIndex): void {
    this.#set(validator, null, EQUIVOCATED);
  }

  isEquivocating(validator: ValidatorIndex): boolean {
    return this.#slots[validator] === EQUIVOCATED;
  }

  /** Counts all votes again, with the balances of a new justified state. */
  reweigh(nodes: readonly ProtoNode[], increments: ArrayLike<number>): void {
    this.#increments = increments;
    for (const { votes } of nodes) for (const tally of Object.values(votes)) tally.stake = 0;
    this.#tallies.forEach((tally, validator) => {
      if (tally) tally.stake += increments[validator] ?? 0;
    });
  }

  #set(validator: ValidatorIndex, tally: Tally | null, slot: Slot): void {
    // Growing one at a time keeps the arrays dense; a far write would turn them into hash tables.
    while (this.#tallies.length <= validator) {
      this.#tallies.push(null);
      this.#slots.push(-1);
    }
    const weight = this.#increments[validator] ?? 0;
    const previous = this.#tallies[validator];
    if (previous) previous.stake -= weight;
    if (tally) tally.stake += weight;
    this.#tallies[validator] = tally;
    this.#slots[validator] = slot;
  }
}
