import { BLS_WITHDRAWAL_PREFIX, FAR_FUTURE_EPOCH } from "@lodestar/params";
import { ssz as types } from "@lodestar/types";
import { LRUCache } from "lru-cache";
import type { ValidatorIndex } from "../../../../core/chain/units.ts";
import {
  assertValidAttesterSlashing,
  assertValidProposerSlashing,
  getAttesterSlashableIndices,
  isValidBlsToExecutionChange,
} from "../../../consensus/operations.ts";
import type { SignatureSet } from "../../../consensus/signature-sets.ts";
import {
  attesterSlashingSignatureSets,
  proposerSlashingSignatureSets,
  voluntaryExitSignatureSets,
} from "../../../consensus/signature-sets.ts";
import { computeEpochAtSlot } from "../../../consensus/slots.ts";
import type { ElectraState, State } from "../../../consensus/state.ts";
import { getCurrentEpoch } from "../../../consensus/state.ts";
import { getPendingBalanceToWithdraw, isActiveValidator, isSlashableValidator } from "../../../consensus/validators.ts";
import type { ValidatorDependencies } from "./proposals.ts";
import { ignoreIf, orReject, type Received, rejectIf } from "./verdict.ts";

/** The penalty for an operation that a block may have invalidated in transit, which can happen to an honest peer. */
const STALE = "minor";

/** The spec's gossip validation of exits, slashings and BLS changes. We build no blocks, so they are only passed on. */
export class OperationValidator {
  readonly #dependencies: ValidatorDependencies;
  /** By topic and validator. */
  readonly #seen = new LRUCache<string, true>({ max: 65_536 });

  constructor(dependencies: ValidatorDependencies) {
    this.#dependencies = dependencies;
  }

  async exit(received: Received): Promise<void> {
    const exit = orReject(() => types.phase0.SignedVoluntaryExit.deserialize(received.ssz));
    const { validatorIndex } = exit.message;
    const latestEpoch = computeEpochAtSlot(this.#dependencies.clock.latestAllowedSlot);
    ignoreIf(exit.message.epoch > latestEpoch, "its epoch is in the future");
    await this.#once(received, [validatorIndex], async (state) => {
      const epoch = getCurrentEpoch(state);
      const validator = validatorAt(state, validatorIndex);
      ignoreIf(validator.exitEpoch !== FAR_FUTURE_EPOCH, "the validator is exiting already");
      rejectIf(!isActiveValidator(validator, epoch), "the validator is not active", STALE);
      rejectIf(epoch < validator.activationEpoch + state.config.SHARD_COMMITTEE_PERIOD, "it is too early", STALE);
      const isWithdrawing =
        "pendingPartialWithdrawals" in state && getPendingBalanceToWithdraw(state as ElectraState, validatorIndex) > 0;
      ignoreIf(isWithdrawing, "the validator has withdrawals pending");
      await this.#verify(voluntaryExitSignatureSets(state, exit));
    });
  }

  async proposerSlashing(received: Received): Promise<void> {
    const slashing = orReject(() => types.phase0.ProposerSlashing.deserialize(received.ssz));
    const { proposerIndex } = slashing.signedHeader1.message;
    await this.#once(received, [proposerIndex], async (state) => {
      const proposer = validatorAt(state, proposerIndex);
      rejectIf(!isSlashableValidator(proposer, getCurrentEpoch(state)), "the proposer cannot be slashed", STALE);
      orReject(() => assertValidProposerSlashing(state, slashing));
      await this.#verify(proposerSlashingSignatureSets(state, slashing));
    });
  }

  async attesterSlashing(received: Received): Promise<void> {
    const slashing = orReject(() => received.topic.types.AttesterSlashing.deserialize(received.ssz));
    const accused = getAttesterSlashableIndices(slashing);
    await this.#once(received, accused, async (state) => {
      orReject(() => assertValidAttesterSlashing(state, slashing));
      await this.#verify(attesterSlashingSignatureSets(state, slashing));
      this.#dependencies.chain.onEquivocation(accused);
      rejectIf(
        !accused.some((index) => isSlashableValidator(validatorAt(state, index), getCurrentEpoch(state))),
        "nobody can be slashed",
        STALE,
      );
    });
  }

  async blsChange(received: Received): Promise<void> {
    const change = orReject(() => types.capella.SignedBLSToExecutionChange.deserialize(received.ssz));
    const { validatorIndex } = change.message;
    await this.#once(received, [validatorIndex], async (state) => {
      const validator = validatorAt(state, validatorIndex);
      rejectIf(
        validator.withdrawalCredentials[0] !== BLS_WITHDRAWAL_PREFIX,
        "the validator has an address already",
        STALE,
      );
      rejectIf(!orReject(() => isValidBlsToExecutionChange(state, change)), "its key or signature is wrong");
    });
  }

  /**
   * Validates against the head state. The message is ignored if this topic has already had one for all its validators.
   */
  async #once(
    { topic }: Received,
    validators: ValidatorIndex[],
    validate: (state: State) => Promise<void>,
  ): Promise<void> {
    const { chain, clock } = this.#dependencies;
    const keys = validators.map((validator) => `${topic.kind}:${validator}`);
    const checkIsNew = () =>
      ignoreIf(
        keys.every((key) => this.#seen.has(key)),
        "it is not the first for the validator",
      );
    const state = chain.headState();
    checkIsNew();
    const isBehind = getCurrentEpoch(state) < Math.max(topic.period.firstEpoch, computeEpochAtSlot(clock.slot) - 1);
    ignoreIf(isBehind, "our head is too old to judge it by");
    await validate(state);
    checkIsNew();
    for (const key of keys) this.#seen.set(key, true);
  }

  async #verify(sets: SignatureSet[]): Promise<void> {
    rejectIf(!(await this.#dependencies.signatures.verify(sets)), "a signature is bad");
  }
}

function validatorAt({ validators }: State, index: ValidatorIndex) {
  rejectIf(index >= validators.length, "there is no such validator");
  return validators.getReadonly(index);
}
