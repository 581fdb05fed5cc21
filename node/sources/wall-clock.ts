import type { ChainConfig } from "@lodestar/config";
import type { Slot } from "../../core/chain/units.ts";

type Timing = Pick<ChainConfig, "SLOT_DURATION_MS" | "MAXIMUM_GOSSIP_CLOCK_DISPARITY" | "ATTESTATION_DUE_BPS">;

const BASIS_POINTS = 10_000;

/** This machine's time, in a chain's slots. They are negative before genesis. */
export class WallClock {
  readonly #config: Timing;
  readonly #genesisMs: number;

  constructor({ config, genesisTime }: { config: Timing; genesisTime: number }) {
    this.#config = config;
    this.#genesisMs = genesisTime * 1000;
  }

  get slot(): Slot {
    return Math.floor(this.#msInto(0) / this.#config.SLOT_DURATION_MS);
  }

  /** The latest slot whose block is not from the future, given that honest clocks differ a little. */
  get latestAllowedSlot(): Slot {
    return Math.floor((this.#msInto(0) + this.#config.MAXIMUM_GOSSIP_CLOCK_DISPARITY) / this.#config.SLOT_DURATION_MS);
  }

  /** The earliest slot that an honest clock may still show. */
  get earliestAllowedSlot(): Slot {
    return Math.floor((this.#msInto(0) - this.#config.MAXIMUM_GOSSIP_CLOCK_DISPARITY) / this.#config.SLOT_DURATION_MS);
  }

  /** In milliseconds since 1970. */
  startOf(slot: Slot): number {
    return this.#genesisMs + slot * this.#config.SLOT_DURATION_MS;
  }

  msUntilAllowed(slot: Slot): number {
    return Math.max(0, -this.#msInto(slot) - this.#config.MAXIMUM_GOSSIP_CLOCK_DISPARITY);
  }

  /** Whether the slot's attestation deadline is still to come. */
  isTimely(slot: Slot): boolean {
    return this.#msInto(slot) < (this.#config.SLOT_DURATION_MS * this.#config.ATTESTATION_DUE_BPS) / BASIS_POINTS;
  }

  #msInto(slot: Slot): number {
    return Date.now() - this.startOf(slot);
  }
}
