import { BLS_WITHDRAWAL_PREFIX, FAR_FUTURE_EPOCH } from "@lodestar/params";
import {
  assertValidAttesterSlashing,
  assertValidProposerSlashing,
  type CachedBeaconStateElectra,
  computeEpochAtSlot,
  getAttesterSlashableIndices,
  getAttesterSlashingSignatureSets,
  getPendingBalanceToWithdraw,
  getProposerSlashingSignatureSets,
  getValidatorVoluntaryExitSignatureSet,
  type ISignatureSet,
  isActiveValidator,
  isSlashableValidator,
  isValidBlsToExecutionChange,
} from "@lodestar/state-transition";
import { ssz as types } from "@lodestar/types";
import { LRUCache } from "lru-cache";
import type { ValidatorIndex } from "../../../../core/chain/units.ts";
import { toClaim } from "../../../chain/signatures.ts";
import type { State } from "../../../facts/state.ts";
import type { ValidatorDependencies } from "./proposals.ts";
import { ignoreIf, orReject, type Received, rejectIf } from "./verdict.ts";

/** A block can make an operation stale while it is on its way, so an honest peer is sometimes rejected for one. */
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
      const { config, epochCtx } = state;
      const validator = validatorAt(state, validatorIndex);
      ignoreIf(validator.exitEpoch !== FAR_FUTURE_EPOCH, "the validator is exiting already");
      rejectIf(!isActiveValidator(validator, epochCtx.epoch), "the validator is not active", STALE);
      rejectIf(epochCtx.epoch < validator.activationEpoch + config.SHARD_COMMITTEE_PERIOD, "it is too early", STALE);
      const isWithdrawing =
        "pendingPartialWithdrawals" in state &&
        getPendingBalanceToWithdraw(state as CachedBeaconStateElectra, validatorIndex) > 0;
      ignoreIf(isWithdrawing, "the validator has withdrawals pending");
      await this.#verify([getValidatorVoluntaryExitSignatureSet(config, state.slot, exit)]);
    });
  }

  async proposerSlashing(received: Received): Promise<void> {
    const slashing = orReject(() => types.phase0.ProposerSlashing.deserialize(received.ssz));
    const { proposerIndex } = slashing.signedHeader1.message;
    await this.#once(received, [proposerIndex], async (state) => {
      const { config, epochCtx, slot } = state;
      const proposer = validatorAt(state, proposerIndex);
      rejectIf(!isSlashableValidator(proposer, epochCtx.epoch), "the proposer cannot be slashed", STALE);
      orReject(() => assertValidProposerSlashing(config, epochCtx.pubkeyCache, slot, slashing, proposer, false));
      await this.#verify(getProposerSlashingSignatureSets(config, slot, slashing));
    });
  }

  async attesterSlashing(received: Received): Promise<void> {
    const slashing = orReject(() => received.topic.types.AttesterSlashing.deserialize(received.ssz));
    const accused = getAttesterSlashableIndices(slashing);
    await this.#once(received, accused, async (state) => {
      const { config, epochCtx, slot, validators } = state;
      orReject(() =>
        assertValidAttesterSlashing(config, epochCtx.pubkeyCache, slot, validators.length, slashing, false),
      );
      await this.#verify(getAttesterSlashingSignatureSets(config, slot, slashing));
      this.#dependencies.chain.onEquivocation(accused);
      rejectIf(
        !accused.some((index) => isSlashableValidator(validatorAt(state, index), epochCtx.epoch)),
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
      rejectIf(
        !orReject(() => isValidBlsToExecutionChange(state.config, validator, change).valid),
        "its key or signature is wrong",
      );
    });
  }

  /** Validates against the head's state, unless all of the validators have had such a message. */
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
    const isBehind = state.epochCtx.epoch < Math.max(topic.period.firstEpoch, computeEpochAtSlot(clock.slot) - 1);
    ignoreIf(isBehind, "our head is too old to judge it by");
    await validate(state);
    checkIsNew();
    for (const key of keys) this.#seen.set(key, true);
  }

  async #verify(sets: ISignatureSet[]): Promise<void> {
    rejectIf(!(await this.#dependencies.signatures.verify(sets.flatMap(toClaim))), "a signature is bad");
  }
}

function validatorAt({ validators }: State, index: ValidatorIndex) {
  rejectIf(index >= validators.length, "there is no such validator");
  return validators.getReadonly(index);
}
