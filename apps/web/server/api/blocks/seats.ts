import { hasBit } from "../../../../../core/bytes.ts";
import { Committees, committeesPerSlot, type Shuffling } from "../../../../../core/chain/attester-duty.ts";
import type { ChainSpec } from "../../../../../core/chain/chain-spec.ts";
import type { Slot } from "../../../../../core/chain/units.ts";

export interface Aggregate {
  dutySlot: Slot;
  committees: number[];
  aggregationBits: Uint8Array;
}

/** Tracks which of one slot's attesters have been included. A seat is one validator's position in a committee. */
export class SlotSeats {
  /** Where each committee starts, and where the last one ends. */
  readonly #bounds: number[];
  readonly #included: Uint8Array;
  open: number;

  constructor(spec: ChainSpec, shuffling: Shuffling, slot: Slot) {
    const [committees, perSlot] = [
      new Committees(spec, shuffling),
      committeesPerSlot(spec, shuffling.activeValidators),
    ];
    const startOf = (committeeIndex: number) => committees.startOf({ slot, committeeIndex });
    this.#bounds = Array.from({ length: perSlot + 1 }, (_, committee) => startOf(committee) - startOf(0));
    this.open = startOf(perSlot) - startOf(0);
    this.#included = new Uint8Array(this.open);
  }

  /** Returns how many attesters the aggregate adds. From Electra on, its bits span all of its committees (EIP-7549). */
  include({ committees, aggregationBits }: Aggregate): number {
    const wasOpen = this.open;
    let bit = 0;
    for (const committee of committees) {
      const [start = 0, end = 0] = this.#bounds.slice(committee, committee + 2);
      for (let seat = start; seat < end; seat++, bit++) {
        if (this.#included[seat] || !hasBit(aggregationBits, bit)) continue;
        this.#included[seat] = 1;
        this.open--;
      }
    }
    return wasOpen - this.open;
  }
}
