import type { ChainConfig } from "@lodestar/config";
import { SLOTS_PER_EPOCH } from "@lodestar/params";
import type { Epoch, Slot } from "../../core/chain/units.ts";

export function computeEpochAtSlot(slot: Slot): Epoch {
  return Math.floor(slot / SLOTS_PER_EPOCH);
}

export function computeStartSlotAtEpoch(epoch: Epoch): Slot {
  return epoch * SLOTS_PER_EPOCH;
}

/** In Unix seconds. */
export function computeTimeAtSlot(config: ChainConfig, slot: Slot, genesisTime: number): number {
  return genesisTime + slot * (config.SLOT_DURATION_MS / 1000);
}
