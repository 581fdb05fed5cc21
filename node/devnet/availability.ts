import { computeEpochAtSlot } from "@lodestar/state-transition";
import type { Slot, ValidatorIndex } from "@lodestar/types";
import type { Context } from "./context.ts";
import { evenSpread } from "./random.ts";

/** Tells whether a validator is down at `slot`, and so misses its proposals, votes and sync duties alike. */
export function offlineAt({ scenario, random }: Context, slot: Slot): (validator: ValidatorIndex) => boolean {
  const epoch = computeEpochAtSlot(slot);
  const { validators, downRate } = scenario.unreliable;
  const down = new Set(validators.filter((validator) => random.fraction("down", epoch, validator) < downRate));
  const outages = scenario.outages
    .filter(({ fromEpoch, toEpoch }) => fromEpoch <= epoch && epoch <= toEpoch)
    .map(({ fromEpoch, share }) => ({ share, offset: random.fraction("outage", fromEpoch) }));
  return (validator) =>
    down.has(validator) || outages.some(({ share, offset }) => evenSpread(validator, offset) < share);
}
