import { z } from "zod";
import type { IndexView } from "../../../../../core/index/view.ts";
import { type Loss, MISS_CAUSES } from "../../../../../core/ledger/miss.ts";
import type { DutyOutcome } from "../../../../../core/ledger/read-votes.ts";
import { lastPaidEpoch } from "../../../shared/epochs.ts";
import { gwei, integer } from "../common/outputs.ts";
import type { Span } from "../common/ranges.ts";

export const loss = z
  .object({ cause: z.enum(MISS_CAUSES), cost: gwei.describe("The reward forgone plus the penalty paid.") })
  .meta({ id: "Loss" });

export const vote = z.object({
  validator_index: integer,
  epoch: integer,
  slot: integer,
  committee_index: integer,
  included: z.boolean().nullable().describe("Null just after a starting state, for a vote that earned nothing."),
  inclusion_slot: integer.nullable().describe("Null if never included, or included before the index starts."),
  source: z.boolean(),
  target: z.boolean(),
  head: z.boolean(),
  reward: gwei.describe("Net of penalties."),
  ideal_reward: gwei,
  losses: z.array(loss).describe("They add up to ideal_reward less reward."),
});
export type AttestationOutcome = z.infer<typeof vote>;

export function describeLoss({ cause, cost }: Loss): z.infer<typeof loss> {
  return { cause, cost: String(cost) };
}

export function describeVote(duty: DutyOutcome): AttestationOutcome {
  return {
    ...duty,
    validator_index: duty.validator,
    committee_index: duty.committeeIndex,
    inclusion_slot: duty.inclusionSlot,
    reward: String(duty.reward),
    ideal_reward: String(duty.idealReward),
    losses: duty.losses.map(describeLoss),
  };
}

export function epochsWithRewards({ coverage, spec }: IndexView): Span[] {
  return coverage.entries.map((range) => ({ from: spec.epochOf(range.firstSlot), to: spec.epochOf(range.lastSlot) }));
}

/** The epochs whose attestation rewards are indexed. They lag by one, as an epoch's processing rewards the epoch before. */
export function epochsWithPaidVotes(view: IndexView): Span[] {
  return epochsWithRewards(view).map(({ from, to }) => ({ from: from - 1, to: lastPaidEpoch(to) }));
}
