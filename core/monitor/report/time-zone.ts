import type { ChainSpec } from "../../chain/chain-spec.ts";
import type { Slot, SlotRange } from "../../chain/units.ts";
import { UserError } from "../../errors.ts";

export interface LocalDay extends SlotRange {
  /** YYYY-MM-DD */
  date: string;
}

/** The calendar of one time zone. A slot belongs to the date on which it starts. */
export class TimeZone {
  readonly name: string;
  readonly #format: Intl.DateTimeFormat;

  constructor(name: string) {
    try {
      // This locale writes dates as ISO 8601 does.
      this.#format = new Intl.DateTimeFormat("sv-SE", { timeZone: name, dateStyle: "short" });
    } catch {
      throw new UserError("the time zone is unknown; give a name such as Europe/Berlin, or an offset such as +05:30");
    }
    this.name = name;
  }

  dateOf(spec: ChainSpec, slot: Slot): string {
    return this.#format.format(spec.timeOf(slot) * 1000);
  }

  /**
   * The first of these slots whose date passes the test, or the slot after them. A search needs no knowledge of the
   * zone's offsets or daylight saving.
   */
  firstSlotWhere(spec: ChainSpec, { firstSlot, lastSlot }: SlotRange, test: (date: string) => boolean): Slot {
    let [low, high] = [firstSlot, lastSlot + 1];
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (test(this.dateOf(spec, middle))) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  /** Cuts the slots at each midnight. */
  split(spec: ChainSpec, { firstSlot, lastSlot }: SlotRange): LocalDay[] {
    const days: LocalDay[] = [];
    for (let start = firstSlot; start <= lastSlot; ) {
      const date = this.dateOf(spec, start);
      const next = this.firstSlotWhere(spec, { firstSlot: start, lastSlot }, (later) => later > date);
      days.push({ date, firstSlot: start, lastSlot: next - 1 });
      start = next;
    }
    return days;
  }
}
