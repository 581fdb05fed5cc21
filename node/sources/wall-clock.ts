import type { ChainConfig } from "@lodestar/config";
import type { Slot } from "../../core/chain/units.ts";
import { computeEpochAtSlot } from "../consensus/slots.ts";

const BASIS_POINTS = 10_000;

/** This machine's time, in a chain's slots. They are negative before genesis. */
export class WallClock {
  readonly #config: ChainConfig;
  readonly #genesisMs: number;

  constructor({ config, genesisTime }: { config: ChainConfig; genesisTime: number }) {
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
    const { GLOAS_FORK_EPOCH, ATTESTATION_DUE_BPS, ATTESTATION_DUE_BPS_GLOAS } = this.#config;
    const isPostGloas = computeEpochAtSlot(slot) >= GLOAS_FORK_EPOCH;
    return this.#isBefore(slot, isPostGloas ? ATTESTATION_DUE_BPS_GLOAS : ATTESTATION_DUE_BPS);
  }

  /** Whether a block of this slot, arriving now, beats the attestation deadline and the PTC deadline. */
  timeliness(slot: Slot): { timely: boolean; ptcTimely: boolean } {
    return { timely: this.isTimely(slot), ptcTimely: this.#isBefore(slot, this.#config.PAYLOAD_ATTESTATION_DUE_BPS) };
  }

  #isBefore(slot: Slot, basisPoints: number): boolean {
    return this.#msInto(slot) < (this.#config.SLOT_DURATION_MS * basisPoints) / BASIS_POINTS;
  }

  #msInto(slot: Slot): number {
    return Date.now() - this.startOf(slot);
  }
}
