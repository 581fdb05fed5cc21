import { z } from "zod";
import type { SlotRange, ValidatorIndex } from "../../../../../core/chain/units.ts";
import { coveredParts } from "../../../../../core/index/coverage.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { readDailyTotals } from "../../../../../core/ledger/read-daily-totals.ts";
import { readStatement } from "../../../../../core/ledger/read-statement.ts";
import { readVotes } from "../../../../../core/ledger/read-votes.ts";
import { validatorList } from "../../../../../core/ledger/validator-set.ts";
import { readStakeSlots } from "../../../../../core/monitor/figures/read-stake.ts";
import { aprOf } from "../../../../../core/monitor/figures/sums.ts";
import { sumAmounts } from "../../../format/numbers.ts";
import { lastPaidEpoch } from "../../../shared/epochs.ts";
import { MOST_DAYS } from "../../../shared/limits.ts";
import { markFinal } from "../../db/finality.ts";
import { charge } from "../../http/request-context.ts";
import { asDates, dateSpan, resolveDays } from "../common/days.ts";
import { asEpochs, epochSpan, epochsInput, resolveEpochs, spanAnswer } from "../common/epochs.ts";
import { validatorInput } from "../common/inputs.ts";
import { overlap } from "../common/ranges.ts";
import { resolveValidator } from "../common/validator-lookup.ts";
import { indexProcedure, rest, router } from "../trpc.ts";
import { missesProcedure } from "./misses.ts";
import { describeLedgerDay, describeLedgerEpoch, ledgerDay, ledgerEpoch } from "./statements.ts";
import { summaryProcedure } from "./summary.ts";
import { syncDutyProcedure } from "./sync-duty.ts";
import { type AttestationOutcome, describeVote, epochsWithPaidVotes, epochsWithRewards, vote } from "./votes.ts";

const DAYS_PER_UNIT_OF_COST = 100;

const apr = z
  .number()
  .nullable()
  .describe("The range's income over active effective balance, by the year. 0.03 is 3%.");

async function readApr(view: IndexView, validator: ValidatorIndex, covered: SlotRange[], rows: { income: string }[]) {
  let stakeSlots = 0;
  for (const slots of covered) {
    stakeSlots += (await readStakeSlots(view, validatorList([validator]), slots)).get(validator) ?? 0;
  }
  return aprOf(sumAmounts(rows.map(({ income }) => income)), stakeSlots, view.spec.constants.SLOT_DURATION_MS);
}

export const ledgerRouter = router({
  epochs: indexProcedure
    .meta(rest("/v1/validators/{validator_id}/ledger", "A validator's statement: every balance change, by epoch"))
    .meta({ cost: 5 })
    .input(epochsInput)
    .output(spanAnswer(epochSpan, ledgerEpoch).extend({ apr }))
    .query(async ({ ctx: { view }, input }) => {
      const { spec, coverage } = view;
      const span = await resolveEpochs(view, input, spec.epochOf(view.head.slot));
      const { index } = await resolveValidator(view, input.validator_id);
      const statements = await readStatement(view, index, { fromEpoch: span.from, toEpoch: span.to });
      const data = statements.map((statement) => describeLedgerEpoch(spec, statement));
      const slots = { firstSlot: spec.firstSlotOf(span.from), lastSlot: spec.lastSlotOf(span.to) };
      return {
        validator_index: index,
        ...asEpochs(span),
        coverage: overlap(epochsWithRewards(view), span).map(asEpochs),
        data,
        apr: await readApr(view, index, coveredParts(coverage.entries, slots), data),
      };
    }),

  votes: indexProcedure
    .meta(rest("/v1/validators/{validator_id}/attestations", "A validator's attestation duties and how they went"))
    .meta({ cost: 5 })
    .input(epochsInput)
    .output(spanAnswer(epochSpan, vote))
    .query(async ({ ctx: { view }, input }) => {
      const span = await resolveEpochs(view, input, Math.max(0, lastPaidEpoch(view.spec.epochOf(view.head.slot))));
      const { index } = await resolveValidator(view, input.validator_id);
      const covered = overlap(epochsWithPaidVotes(view), span);
      const data: AttestationOutcome[] = [];
      for (const { from, to } of covered) {
        data.push(...(await readVotes(view, index, { fromEpoch: from, toEpoch: to })).map(describeVote));
      }
      return { validator_index: index, ...asEpochs(span), coverage: covered.map(asEpochs), data };
    }),

  days: indexProcedure
    .meta(rest("/v1/validators/{validator_id}/daily_totals", "A validator's entries, summed by kind for each UTC day"))
    .meta({ cost: 5, csv: true })
    .input(validatorInput.extend(dateSpan.partial().shape))
    .output(spanAnswer(dateSpan, ledgerDay).extend({ apr }))
    .query(async ({ ctx: { view }, input }) => {
      const { spec, coverage } = view;
      const span = resolveDays(view, input, MOST_DAYS);
      await charge(Math.floor((span.to - span.from) / DAYS_PER_UNIT_OF_COST));
      const { index } = await resolveValidator(view, input.validator_id);
      const slots = { firstSlot: spec.slotsOfDay(span.from).firstSlot, lastSlot: spec.slotsOfDay(span.to).lastSlot };
      if (input.to_date !== undefined) markFinal(view, slots);
      const indexed = coverage.rewards.map((range) => ({
        from: spec.dayOf(range.firstSlot),
        to: spec.dayOf(range.lastSlot),
      }));
      const days = await readDailyTotals(view, index, { fromDay: span.from, toDay: span.to });
      const data = days
        .filter((day) => day.closingBalance !== 0 || Object.values(day.byKind).some((amount) => amount !== 0))
        .map((day) => describeLedgerDay(spec, day));
      return {
        validator_index: index,
        ...asDates(span),
        coverage: overlap(indexed, span).map(asDates),
        data,
        apr: await readApr(view, index, coveredParts(coverage.rewards, slots), data),
      };
    }),

  misses: missesProcedure,
  syncDuties: syncDutyProcedure,
  summary: summaryProcedure,
});
