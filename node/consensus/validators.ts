import { COMPOUNDING_WITHDRAWAL_PREFIX } from "@lodestar/params";
import * as lodestar from "@lodestar/state-transition";
import type { phase0 } from "@lodestar/types";
import type { Epoch, Gwei, ValidatorIndex } from "../../core/chain/units.ts";
import { cached } from "./lodestar/cached-state.ts";
import { type ElectraState, isPostGloas, type State } from "./state.ts";

/** The validator registry and its stake. An increment is EFFECTIVE_BALANCE_INCREMENT gwei. */

export function isActiveValidator(validator: phase0.Validator, epoch: Epoch): boolean {
  return validator.activationEpoch <= epoch && epoch < validator.exitEpoch;
}

export function isSlashableValidator(validator: phase0.Validator, epoch: Epoch): boolean {
  return !validator.slashed && validator.activationEpoch <= epoch && epoch < validator.withdrawableEpoch;
}

export function hasCompoundingWithdrawalCredential(withdrawalCredentials: Uint8Array): boolean {
  return withdrawalCredentials[0] === COMPOUNDING_WITHDRAWAL_PREFIX;
}

export function findValidator(state: State, pubkey: Uint8Array): ValidatorIndex | null {
  const index = cached(state).epochCtx.getValidatorIndex(pubkey);
  // All states share one key cache, so it also knows validators that this state does not have yet.
  return index !== null && index < state.validators.length ? index : null;
}

/** In the state's current epoch. */
export function getActiveValidatorIndices(state: State): Uint32Array {
  return cached(state).epochCtx.currentShuffling.activeIndices;
}

export function balancesOf(state: State): Float64Array {
  return new Float64Array(state.balances.getAll());
}

/** By validator index. */
export function getEffectiveBalanceIncrements(state: State): ArrayLike<number> {
  return cached(state).epochCtx.effectiveBalanceIncrements;
}

/** The same with zero for the inactive and the slashed, whose votes have no weight in fork choice. */
export function getVotingIncrements(state: State): ArrayLike<number> {
  return lodestar.getEffectiveBalanceIncrementsZeroInactive(cached(state));
}

/** `get_total_active_balance`, in increments, because the sum in gwei passes 2^53 on mainnet. */
export function getTotalActiveIncrements(state: State): number {
  return cached(state).epochCtx.totalActiveBalanceIncrements;
}

export function getPendingBalanceToWithdraw(state: ElectraState, validator: ValidatorIndex): Gwei {
  return lodestar.getPendingBalanceToWithdraw(cached(state), validator);
}

/** The churn limit of `process_pending_deposits`. Gloas gives activations a limit apart from that of exits. */
export function getDepositChurnLimit(state: State): Gwei {
  const { epochCtx } = cached(state);
  return isPostGloas(state)
    ? lodestar.getActivationChurnLimit(epochCtx)
    : lodestar.getActivationExitChurnLimit(epochCtx);
}
