import type { ChainSpec } from "../chain/chain-spec.ts";
import { isForkAtLeast } from "../chain/chain-spec.ts";
import type { Gwei } from "../chain/units.ts";
import { type AttestationRewards, netReward, type RewardTable } from "./attestation-rewards.ts";
import { INCLUDED_BEFORE_INDEX, NOT_INCLUDED, VoteFlag, type VoteRecord } from "./vote-chunk.ts";

/** Why a validator earned less than its ideal. docs/explorer.md defines each. */
export const MISS_CAUSES = [
  "not_included",
  "wrong_target",
  "wrong_head",
  "late",
  "next_block_missed",
  "leak",
  "slashed",
  "sync_missed",
  "unknown",
] as const;
export type MissCause = (typeof MISS_CAUSES)[number];

export interface Loss {
  cause: MissCause;
  /** The reward forgone plus the penalty paid. It can be zero, as for a wrong head in a leak. */
  cost: Gwei;
}

const ALL_PARTS = VoteFlag.source | VoteFlag.target | VoteFlag.head;

/** Whether a vote fell short of a correct one in the very next block. Only phase0 pays by the exact delay. */
export function isMiss(table: RewardTable, { flags, inclusionDelay }: VoteRecord): boolean {
  if (!(flags & VoteFlag.eligible)) return false;
  return (flags & ALL_PARTS) !== ALL_PARTS || (inclusionDelay > 1 && !isForkAtLeast(table.fork, "altair"));
}

/**
 * Whether the vote is known to have been included. An anchor state has only participation flags, and a late vote with a
 * wrong target sets none, so it looks like no vote.
 */
export function wasIncluded({ inclusionDelay }: VoteRecord, inclusionsKnown: boolean): boolean | null {
  return inclusionDelay !== NOT_INCLUDED || (inclusionsKnown ? false : null);
}

export interface PaidVote {
  table: RewardTable;
  vote: VoteRecord;
  /** Null if it is not known. */
  included: boolean | null;
  /** The amounts as applied. A penalty is smaller than the computed one if the balance ran out. */
  paid: AttestationRewards;
  /**
   * Slots from the duty to the first block after it, or null if the index cannot tell. A function, as it may need a
   * shuffling.
   */
  soonestDelay(): number | null;
}

/** Divides all that a vote earned short of its ideal among the causes, in the order of `MISS_CAUSES`. */
export function explainVote(spec: ChainSpec, { table, vote, included, paid, soonestDelay }: PaidVote): Loss[] {
  if (!isMiss(table, vote)) return [];
  const { flags, inclusionDelay } = vote;
  const ideal = table.ideal(vote);
  if (flags & VoteFlag.slashed) return [{ cause: "slashed", cost: netReward(ideal) - netReward(paid) }];

  const costs = new Map<MissCause, Gwei>();
  const charge = (cause: MissCause, cost: Gwei) => costs.set(cause, (costs.get(cause) ?? 0) + cost);
  const shortfall = (kind: keyof AttestationRewards) => ideal[kind] - paid[kind];
  const losses = () => MISS_CAUSES.flatMap((cause) => (costs.has(cause) ? { cause, cost: costs.get(cause) ?? 0 } : []));

  if (shortfall("inactivity") !== 0) charge("leak", shortfall("inactivity"));
  if (!included) {
    charge(
      included === null ? "unknown" : "not_included",
      netReward(ideal) - netReward(paid) - shortfall("inactivity"),
    );
    return losses();
  }

  const soonest = inclusionDelay === INCLUDED_BEFORE_INDEX ? null : inclusionDelay === 1 ? 1 : soonestDelay();
  const causeOfMissing = (deadline: number): MissCause => {
    if (soonest === null) return "unknown";
    return soonest > deadline ? "next_block_missed" : "late";
  };

  // A block takes no vote with a wrong source, so an included vote can only have been too late for it.
  if (!(flags & VoteFlag.source)) {
    charge(causeOfMissing(Math.floor(Math.sqrt(spec.slotsPerEpoch))), shortfall("attestation_source"));
  }
  if (!(flags & VoteFlag.target)) {
    // The head does not count without the target.
    charge("wrong_target", shortfall("attestation_target") + shortfall("attestation_head"));
  } else if (!(flags & VoteFlag.head)) {
    const wasInTime = inclusionDelay === 1 || !isForkAtLeast(table.fork, "altair");
    charge(wasInTime ? "wrong_head" : causeOfMissing(1), shortfall("attestation_head"));
  }
  if (inclusionDelay > 1 && !isForkAtLeast(table.fork, "altair")) {
    const attainable = table.actual({ ...vote, inclusionDelay: soonest ?? inclusionDelay }).inclusion_delay;
    if (soonest !== 1) charge(causeOfMissing(1), ideal.inclusion_delay - attainable);
    if (soonest !== null && soonest < inclusionDelay) charge("late", attainable - paid.inclusion_delay);
  }
  return losses();
}
