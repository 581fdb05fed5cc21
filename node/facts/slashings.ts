import {
  EFFECTIVE_BALANCE_INCREMENT,
  EPOCHS_PER_SLASHINGS_VECTOR,
  ForkSeq,
  MIN_SLASHING_PENALTY_QUOTIENT,
  MIN_SLASHING_PENALTY_QUOTIENT_ALTAIR,
  MIN_SLASHING_PENALTY_QUOTIENT_BELLATRIX,
  MIN_SLASHING_PENALTY_QUOTIENT_ELECTRA,
  PROPORTIONAL_SLASHING_MULTIPLIER,
  PROPORTIONAL_SLASHING_MULTIPLIER_ALTAIR,
  PROPORTIONAL_SLASHING_MULTIPLIER_BELLATRIX,
  WHISTLEBLOWER_REWARD_QUOTIENT,
  WHISTLEBLOWER_REWARD_QUOTIENT_ELECTRA,
} from "@lodestar/params";
import type { BeaconBlockBody } from "@lodestar/types";
import type { Gwei, ValidatorIndex } from "../../core/chain/units.ts";
import type { BlockFacts } from "../../core/queue/jobs.ts";
import { getAttesterSlashableIndices } from "../consensus/operations.ts";
import type { State } from "../consensus/state.ts";
import { getCurrentEpoch } from "../consensus/state.ts";
import {
  getEffectiveBalanceIncrements,
  getTotalActiveIncrements,
  isSlashableValidator,
} from "../consensus/validators.ts";

export type Slashed = BlockFacts["slashed"][number] & { penalty: Gwei; reward: Gwei };

/** Whom a block's slashings really slash, in order, with the nominal amounts of `slash_validator`. */
export function slashedBy(body: BeaconBlockBody, before: State): Slashed[] {
  const fork = before.config.getForkSeq(before.slot);
  const rewardQuotient =
    fork >= ForkSeq.electra ? WHISTLEBLOWER_REWARD_QUOTIENT_ELECTRA : WHISTLEBLOWER_REWARD_QUOTIENT;
  const slashed = new Map<ValidatorIndex, Slashed>();
  const slash = (validator: ValidatorIndex, kind: Slashed["kind"], position: number) => {
    const record = before.validators.getReadonly(validator);
    if (slashed.has(validator) || !isSlashableValidator(record, getCurrentEpoch(before))) return;
    const penalty = Math.floor(record.effectiveBalance / penaltyQuotient(fork));
    const reward = Math.floor(record.effectiveBalance / rewardQuotient);
    slashed.set(validator, { validator, kind, position, penalty, reward });
  };

  for (const [position, { signedHeader1 }] of body.proposerSlashings.entries()) {
    slash(signedHeader1.message.proposerIndex, "proposer", position);
  }
  for (const [position, slashing] of body.attesterSlashings.entries()) {
    const validators = getAttesterSlashableIndices(slashing).sort((a, b) => a - b);
    for (const validator of validators) slash(validator, "attester", position);
  }
  return [...slashed.values()];
}

function penaltyQuotient(fork: ForkSeq): number {
  if (fork >= ForkSeq.electra) return MIN_SLASHING_PENALTY_QUOTIENT_ELECTRA;
  if (fork >= ForkSeq.bellatrix) return MIN_SLASHING_PENALTY_QUOTIENT_BELLATRIX;
  return fork >= ForkSeq.altair ? MIN_SLASHING_PENALTY_QUOTIENT_ALTAIR : MIN_SLASHING_PENALTY_QUOTIENT;
}

/** `process_slashings`: the nominal penalties of those slashed validators that are halfway to being withdrawable. */
export function correlationPenalties(before: State, slashed: Iterable<ValidatorIndex>): Map<ValidatorIndex, Gwei> {
  const [epoch, effectiveBalanceIncrements] = [getCurrentEpoch(before), getEffectiveBalanceIncrements(before)];
  const due = [...slashed].filter(
    (validator) =>
      before.validators.getReadonly(validator).withdrawableEpoch === epoch + EPOCHS_PER_SLASHINGS_VECTOR / 2,
  );
  if (due.length === 0) return new Map();

  const fork = before.config.getForkSeq(before.slot);
  const increment = BigInt(EFFECTIVE_BALANCE_INCREMENT);
  const totalStake = BigInt(getTotalActiveIncrements(before)) * increment;
  const slashedStake = before.slashings.getAll().reduce((sum, amount) => sum + BigInt(amount), 0n);
  const multiplied = slashedStake * BigInt(correlationMultiplier(fork));
  const adjusted = multiplied < totalStake ? multiplied : totalStake;
  const penalty = (increments: bigint) =>
    fork >= ForkSeq.electra
      ? (adjusted / (totalStake / increment)) * increments
      : ((increments * adjusted) / totalStake) * increment;
  return new Map(
    due.map((validator) => [validator, Number(penalty(BigInt(effectiveBalanceIncrements[validator] ?? 0)))]),
  );
}

function correlationMultiplier(fork: ForkSeq): number {
  if (fork >= ForkSeq.bellatrix) return PROPORTIONAL_SLASHING_MULTIPLIER_BELLATRIX;
  return fork >= ForkSeq.altair ? PROPORTIONAL_SLASHING_MULTIPLIER_ALTAIR : PROPORTIONAL_SLASHING_MULTIPLIER;
}
