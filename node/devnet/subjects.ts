import {
  BLS_WITHDRAWAL_PREFIX,
  COMPOUNDING_WITHDRAWAL_PREFIX,
  ETH1_ADDRESS_WITHDRAWAL_PREFIX,
  FAR_FUTURE_EPOCH,
  ForkSeq,
  MIN_ACTIVATION_BALANCE,
} from "@lodestar/params";
import {
  type CachedBeaconStateAllForks,
  type CachedBeaconStateElectra,
  getPendingBalanceToWithdraw,
  isActiveValidator,
} from "@lodestar/state-transition";
import type { ValidatorIndex } from "@lodestar/types";
import type { Context } from "./context.ts";
import type { Operation } from "./scenario.ts";

/** Nobody is drawn to leave once the active set is down to this share of its size at genesis. */
const MIN_ACTIVE_SHARE = 0.75;
const DEPARTURES = new Set<Operation["kind"]>([
  "proposerSlashing",
  "attesterSlashing",
  "voluntaryExit",
  "exitRequest",
  "consolidation",
]);

/** Chooses the validators for one block's operations. Each is used once, so no operation can spoil another. */
export class Subjects {
  readonly #context: Context;
  readonly #state: CachedBeaconStateAllForks;
  readonly #taken = new Set<ValidatorIndex>();

  constructor(context: Context, state: CachedBeaconStateAllForks) {
    this.#context = context;
    this.#state = state;
  }

  /** A validator on whom the operation takes effect, if there is one. */
  choose(operation: Operation): ValidatorIndex | undefined {
    if (operation.validator === undefined && DEPARTURES.has(operation.kind) && this.#isDepleted()) return undefined;
    return this.#take(operation.validator, (index) => this.#qualifies(operation, index));
  }

  chooseConsolidationTarget(named: ValidatorIndex | undefined): ValidatorIndex | undefined {
    return this.#take(named, (index) => this.#prefix(index) === COMPOUNDING_WITHDRAWAL_PREFIX);
  }

  #take(named: ValidatorIndex | undefined, qualifies: (index: ValidatorIndex) => boolean): ValidatorIndex | undefined {
    for (const index of named === undefined ? this.#candidates() : [named]) {
      if (!this.#taken.has(index) && this.#isStaying(index) && qualifies(index)) {
        this.#taken.add(index);
        return index;
      }
    }
    return undefined;
  }

  /** Everyone, from a random start, except the unreliable validators: the scenario counts on their staying. */
  *#candidates(): Generator<ValidatorIndex> {
    const { random, scenario } = this.#context;
    const active = this.#state.epochCtx.currentShuffling.activeIndices;
    const start = random.below(active.length, "subject", this.#state.slot, this.#taken.size);
    for (const part of [active.subarray(start), active.subarray(0, start)]) {
      for (const index of part) if (!scenario.unreliable.validators.includes(index)) yield index;
    }
  }

  #qualifies(operation: Operation, index: ValidatorIndex): boolean {
    switch (operation.kind) {
      case "blsChange":
        return this.#prefix(index) === BLS_WITHDRAWAL_PREFIX;
      case "switchToCompounding":
        return this.#prefix(index) === ETH1_ADDRESS_WITHDRAWAL_PREFIX;
      case "voluntaryExit":
        return this.#mayWithdraw(index);
      case "exitRequest":
      case "consolidation":
        return this.#prefix(index) !== BLS_WITHDRAWAL_PREFIX && this.#mayWithdraw(index);
      case "partialWithdrawalRequest":
        return (
          this.#prefix(index) === COMPOUNDING_WITHDRAWAL_PREFIX &&
          this.#state.balances.get(index) >= MIN_ACTIVATION_BALANCE + operation.amount &&
          this.#mayWithdraw(index)
        );
      default:
        return true;
    }
  }

  #isDepleted(): boolean {
    const { genesisValidators, scenario } = this.#context;
    const floor = genesisValidators * (1 - scenario.exitedShare) * MIN_ACTIVE_SHARE;
    return this.#state.epochCtx.currentShuffling.activeIndices.length <= floor;
  }

  #isStaying(index: ValidatorIndex): boolean {
    if (index >= this.#state.validators.length) return false;
    const validator = this.#state.validators.getReadonly(index);
    return isActiveValidator(validator, this.#state.epochCtx.epoch) && validator.exitEpoch === FAR_FUTURE_EPOCH;
  }

  #mayWithdraw(index: ValidatorIndex): boolean {
    const { config, epochCtx, slot, validators } = this.#state;
    if (epochCtx.epoch < validators.getReadonly(index).activationEpoch + config.SHARD_COMMITTEE_PERIOD) return false;
    if (config.getForkSeq(slot) < ForkSeq.electra) return true;
    return getPendingBalanceToWithdraw(this.#state as CachedBeaconStateElectra, index) === 0;
  }

  #prefix(index: ValidatorIndex): number | undefined {
    return this.#state.validators.getReadonly(index).withdrawalCredentials[0];
  }
}
