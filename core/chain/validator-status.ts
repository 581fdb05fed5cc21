import type { Epoch } from "./units.ts";

/** The Beacon API's statuses, in the order of a validator's life. */
export const VALIDATOR_STATUSES = [
  "pending_initialized",
  "pending_queued",
  "active_ongoing",
  "active_exiting",
  "active_slashed",
  "exited_unslashed",
  "exited_slashed",
  "withdrawal_possible",
  "withdrawal_done",
] as const;
export type ValidatorStatus = (typeof VALIDATOR_STATUSES)[number];

/** A far-future epoch is null. */
export interface LifeCycle {
  effectiveBalance: bigint;
  slashed: boolean;
  eligibilityEpoch: Epoch | null;
  activationEpoch: Epoch | null;
  exitEpoch: Epoch | null;
  withdrawableEpoch: Epoch | null;
}

export function validatorStatus(validator: LifeCycle, epoch: Epoch): ValidatorStatus {
  const reached = (milestone: Epoch | null) => milestone !== null && milestone <= epoch;
  if (!reached(validator.activationEpoch)) {
    return validator.eligibilityEpoch === null ? "pending_initialized" : "pending_queued";
  }
  if (!reached(validator.exitEpoch)) {
    if (validator.exitEpoch === null) return "active_ongoing";
    return validator.slashed ? "active_slashed" : "active_exiting";
  }
  if (!reached(validator.withdrawableEpoch)) return validator.slashed ? "exited_slashed" : "exited_unslashed";
  return validator.effectiveBalance > 0n ? "withdrawal_possible" : "withdrawal_done";
}
