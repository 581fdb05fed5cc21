import type { ChainSpec, Fork } from "../chain/chain-spec.ts";
import { isForkAtLeast } from "../chain/chain-spec.ts";
import type { Epoch, Gwei } from "../chain/units.ts";
import { VoteFlag, type VoteRecord, voteKey } from "./vote-chunk.ts";

export const ATTESTATION_KINDS = [
  "attestation_source",
  "attestation_target",
  "attestation_head",
  "inclusion_delay",
  "inactivity",
] as const;

/** Signed: a penalty is negative. */
export type AttestationRewards = Record<(typeof ATTESTATION_KINDS)[number], Gwei>;

/** What the transition at the end of `epoch` knew when it paid the votes of the epoch before. */
export interface RewardInputs {
  epoch: Epoch;
  activeStake: bigint;
  sourceStake: bigint;
  targetStake: bigint;
  headStake: bigint;
  finalityDelay: number;
}

const BASE_REWARDS_PER_EPOCH = 4n;
const WEIGHTS = { source: 14n, target: 26n, head: 14n };
const WEIGHT_DENOMINATOR = 64n;
const PERFECT_FLAGS = VoteFlag.source | VoteFlag.target | VoteFlag.head | VoteFlag.active | VoteFlag.eligible;

const NOTHING: AttestationRewards = {
  attestation_source: 0,
  attestation_target: 0,
  attestation_head: 0,
  inclusion_delay: 0,
  inactivity: 0,
};

type Component = keyof typeof WEIGHTS;

export function netReward(rewards: AttestationRewards): Gwei {
  return ATTESTATION_KINDS.reduce((sum, kind) => sum + rewards[kind], 0);
}

export function isLeaking(spec: ChainSpec, finalityDelay: number): boolean {
  return finalityDelay > spec.constants.MIN_EPOCHS_TO_INACTIVITY_PENALTY;
}

/**
 * The spec's attestation arithmetic for one epoch. The rules are those of the paying epoch,
 * so the last phase0 epoch is paid by Altair's. It works in bigints, as products pass 2^53.
 */
export class RewardTable {
  readonly fork: Fork;
  readonly #spec: ChainSpec;
  readonly #inputs: RewardInputs;
  readonly #increment: bigint;
  readonly #stakeRoot: bigint;
  readonly #leaking: boolean;
  readonly #memo = new Map<number, AttestationRewards>();

  constructor(spec: ChainSpec, inputs: RewardInputs) {
    this.fork = spec.forkAt(inputs.epoch);
    this.#spec = spec;
    this.#inputs = inputs;
    this.#increment = BigInt(spec.constants.EFFECTIVE_BALANCE_INCREMENT);
    this.#stakeRoot = integerSquareRoot(inputs.activeStake);
    this.#leaking = isLeaking(spec, inputs.finalityDelay);
  }

  actual(vote: VoteRecord): AttestationRewards {
    if (!(vote.flags & VoteFlag.eligible)) return NOTHING;
    const key = voteKey(vote);
    let rewards = this.#memo.get(key);
    if (!rewards) {
      rewards = isForkAtLeast(this.fork, "altair") ? this.#altair(vote) : this.#phase0(vote);
      this.#memo.set(key, rewards);
    }
    return rewards;
  }

  /** What a correct vote in the very next block earns, with the rest of the network voting as it did. */
  perfect(increments: number): AttestationRewards {
    return this.actual({ flags: PERFECT_FLAGS, inclusionDelay: 1, increments, inactivityScore: 0 });
  }

  /** Zero for a validator without a duty. A slashed one is still penalised after its exit, but has nothing to earn. */
  ideal(vote: VoteRecord): AttestationRewards {
    return vote.flags & VoteFlag.active ? this.perfect(vote.increments) : NOTHING;
  }

  /** Phase0 pays this, at the epoch's end, to the proposer that first included a validator's vote. */
  phase0ProposerReward(increments: number): Gwei {
    return Number(this.#phase0BaseReward(increments) / BigInt(this.#spec.constants.PROPOSER_REWARD_QUOTIENT));
  }

  #phase0BaseReward(increments: number): bigint {
    const factor = BigInt(this.#spec.constants.BASE_REWARD_FACTOR);
    return (BigInt(increments) * this.#increment * factor) / this.#stakeRoot / BASE_REWARDS_PER_EPOCH;
  }

  /** `get_attestation_deltas` */
  #phase0({ flags, increments, inclusionDelay }: VoteRecord): AttestationRewards {
    const base = this.#phase0BaseReward(increments);
    const proposerShare = BigInt(this.phase0ProposerReward(increments));
    const component = (name: Component) => {
      if (!(flags & VoteFlag[name])) return Number(-base);
      return Number(this.#leaking ? base : (base * this.#incrementsOf(name)) / this.#incrementsOf("active"));
    };

    let leaked = this.#leaking ? BASE_REWARDS_PER_EPOCH * base - proposerShare : 0n;
    if (this.#leaking && !(flags & VoteFlag.target)) {
      const quotient = BigInt(this.#spec.constants.INACTIVITY_PENALTY_QUOTIENT);
      leaked += (BigInt(increments) * this.#increment * BigInt(this.#inputs.finalityDelay)) / quotient;
    }
    return {
      attestation_source: component("source"),
      attestation_target: component("target"),
      attestation_head: component("head"),
      inclusion_delay: flags & VoteFlag.source ? Number((base - proposerShare) / BigInt(inclusionDelay)) : 0,
      inactivity: Number(-leaked),
    };
  }

  /** `get_flag_index_deltas` and `get_inactivity_penalty_deltas` */
  #altair({ flags, increments, inactivityScore }: VoteRecord): AttestationRewards {
    const { constants } = this.#spec;
    const base = BigInt(increments) * ((this.#increment * BigInt(constants.BASE_REWARD_FACTOR)) / this.#stakeRoot);
    const component = (name: Component) => {
      const weighted = base * WEIGHTS[name];
      if (!(flags & VoteFlag[name])) return name === "head" ? 0 : Number(-(weighted / WEIGHT_DENOMINATOR));
      if (this.#leaking) return 0;
      return Number((weighted * this.#incrementsOf(name)) / (this.#incrementsOf("active") * WEIGHT_DENOMINATOR));
    };

    const quotient = isForkAtLeast(this.fork, "bellatrix")
      ? constants.INACTIVITY_PENALTY_QUOTIENT_BELLATRIX
      : constants.INACTIVITY_PENALTY_QUOTIENT_ALTAIR;
    const chargedScore = flags & VoteFlag.target ? 0n : BigInt(inactivityScore);
    const leaked =
      (BigInt(increments) * this.#increment * chargedScore) / BigInt(constants.INACTIVITY_SCORE_BIAS * quotient);
    return {
      attestation_source: component("source"),
      attestation_target: component("target"),
      attestation_head: component("head"),
      inclusion_delay: 0,
      inactivity: Number(-leaked),
    };
  }

  /** `get_total_balance` is never below one increment. */
  #incrementsOf(group: Component | "active"): bigint {
    return this.#inputs[`${group}Stake`] / this.#increment || 1n;
  }
}

function integerSquareRoot(value: bigint): bigint {
  // The floating-point root of a uint64 is off by at most one.
  let root = BigInt(Math.floor(Math.sqrt(Number(value)))) + 1n;
  while (root * root > value) root--;
  return root;
}
