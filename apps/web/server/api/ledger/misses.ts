import { z } from "zod";
import { MAX_STORED_INTEGER } from "../../../../../core/chain/units.ts";
import { MISS_CAUSES } from "../../../../../core/ledger/miss.ts";
import { forEachMiss, type Miss } from "../../../../../core/ledger/read-misses.ts";
import { validatorList } from "../../../../../core/ledger/validator-set.ts";
import { asEpochs, epochSpan, epochsInput, resolveEpochs, spanAnswer } from "../common/epochs.ts";
import { gwei, integer } from "../common/outputs.ts";
import { overlap } from "../common/ranges.ts";
import { resolveValidator } from "../common/validator-lookup.ts";
import { indexProcedure, rest } from "../trpc.ts";
import { describeLoss, epochsWithPaidVotes, epochsWithRewards, loss } from "./votes.ts";

const missedDuty = z.object({
  duty: z.enum(["vote", "sync", "slashing"]),
  epoch: integer.describe("Of the duty. A vote is booked, and so listed, in the epoch after."),
  sync_slots: z.array(integer).describe("The blocks that lack its signature."),
  cost: gwei,
  losses: z.array(loss),
});
export type MissedDuty = z.infer<typeof missedDuty>;

const answer = spanAnswer(epochSpan, missedDuty).extend({
  votes: z.array(epochSpan).describe("The epochs whose votes were paid in the range. One not in `data` was flawless."),
  cost: gwei.describe("Exactly the ideal income of the range less its income."),
  by_cause: z.array(loss.extend({ count: integer })),
});
export type Misses = z.infer<typeof answer>;

const costOf = (misses: readonly Miss[]) => misses.reduce((sum, { cost }) => sum + cost, 0);

function byCause(misses: readonly Miss[]) {
  return MISS_CAUSES.flatMap((cause) => {
    const ofCause = misses.filter((miss) => miss.cause === cause);
    return ofCause.length > 0 ? { ...describeLoss({ cause, cost: costOf(ofCause) }), count: ofCause.length } : [];
  });
}

export const missesProcedure = indexProcedure
  .meta({ ...rest("/v1/validators/{validator_id}/misses", "What each of a validator's misses cost, and why"), cost: 5 })
  .input(epochsInput)
  .output(answer)
  .query(async ({ ctx: { view }, input }) => {
    const span = await resolveEpochs(view, input, view.spec.epochOf(view.head.slot));
    const { index, activationEpoch, exitEpoch } = await resolveValidator(view, input.validator_id);
    const covered = overlap(epochsWithRewards(view), span);
    const misses: Miss[] = [];
    for (const { from, to } of covered) {
      await forEachMiss(view, validatorList([index]), { fromEpoch: from, toEpoch: to }, (miss) => misses.push(miss));
    }
    misses.sort((a, b) => a.epoch - b.epoch || a.slot - b.slot);

    const votedIn = {
      from: Math.max(span.from - 1, activationEpoch ?? MAX_STORED_INTEGER),
      to: Math.min(span.to, exitEpoch ?? MAX_STORED_INTEGER) - 1,
    };
    const duties = [...Map.groupBy(misses, ({ epoch, of }) => `${epoch} ${of}`).values()];
    return {
      validator_index: index,
      ...asEpochs(span),
      coverage: covered.map(asEpochs),
      data: duties.flatMap((parts) =>
        parts.slice(0, 1).map(({ of, epoch }) => ({
          duty: of,
          epoch,
          sync_slots: of === "sync" ? parts.map(({ slot }) => slot) : [],
          cost: String(costOf(parts)),
          losses: byCause(parts),
        })),
      ),
      votes: overlap(epochsWithPaidVotes(view), votedIn).map(asEpochs),
      cost: String(costOf(misses)),
      by_cause: byCause(misses),
    };
  });
