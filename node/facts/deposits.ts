import { FAR_FUTURE_EPOCH, ForkSeq, GENESIS_SLOT, MAX_PENDING_DEPOSITS_PER_EPOCH } from "@lodestar/params";
import type { electra, phase0 } from "@lodestar/types";
import { hasValidDepositSignature } from "../../core/chain/deposit-signature.ts";
import type { Gwei, ValidatorIndex } from "../../core/chain/units.ts";
import { computeStartSlotAtEpoch } from "../consensus/slots.ts";
import type { ElectraState } from "../consensus/state.ts";
import { getCurrentEpoch, type State } from "../consensus/state.ts";
import { findValidator, getDepositChurnLimit } from "../consensus/validators.ts";

export interface Credit {
  validator: ValidatorIndex;
  amount: Gwei;
}

/** `apply_deposit`: a top-up always counts, and a first deposit only with a valid signature. */
export function creditsOf(deposits: readonly phase0.DepositData[], before: State, after: State): Credit[] {
  let validatorCount = before.validators.length;
  return deposits.flatMap((deposit) => {
    const validator = findValidator(after, deposit.pubkey);
    if (validator === null) return [];
    if (validator >= validatorCount) {
      if (!hasValidDepositSignature(deposit, before.config.GENESIS_FORK_VERSION)) return [];
      validatorCount++;
    }
    return [{ validator, amount: deposit.amount }];
  });
}

/** The deposits that `process_pending_deposits` takes from the queue: those that it applies, and those that go to the back. */
export function dequeuedDeposits(before: ElectraState, after: State) {
  const nextEpoch = getCurrentEpoch(after);
  const finalizedSlot = computeStartSlotAtEpoch(after.finalizedCheckpoint.epoch);
  const awaitsEth1Deposits =
    before.config.getForkSeq(before.slot) < ForkSeq.fulu && before.eth1DepositIndex < before.depositRequestsStartIndex;
  let churnLeft = Number(before.depositBalanceToConsume) + getDepositChurnLimit(before);

  const applied: electra.PendingDeposit[] = [];
  const postponed: electra.PendingDeposit[] = [];
  for (
    let position = 0;
    position < Math.min(before.pendingDeposits.length, MAX_PENDING_DEPOSITS_PER_EPOCH);
    position++
  ) {
    const deposit = before.pendingDeposits.getReadonly(position).toValue();
    if ((deposit.slot > GENESIS_SLOT && awaitsEth1Deposits) || deposit.slot > finalizedSlot) break;

    // Ejections come earlier in the transition, so the record is read from the state after it.
    const index = findValidator(after, deposit.pubkey);
    const validator = index === null ? null : after.validators.getReadonly(index);
    const withdrawn = validator !== null && validator.withdrawableEpoch < nextEpoch;
    if (!withdrawn) {
      if (validator !== null && validator.exitEpoch < FAR_FUTURE_EPOCH) {
        postponed.push(deposit);
        continue;
      }
      if (deposit.amount > churnLeft) break;
      churnLeft -= deposit.amount;
    }
    applied.push(deposit);
  }
  return { applied, postponed };
}
