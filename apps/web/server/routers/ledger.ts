import type { Epoch } from "@core/chain/units.ts";
import type { IndexView } from "@core/index/view.ts";
import { readDailyTotals } from "@core/ledger/read-daily-totals.ts";
import { readStatement } from "@core/ledger/read-statement.ts";
import { readVotes } from "@core/ledger/read-votes.ts";
import { z } from "zod";
import { describeLedgerDay, describeLedgerEpoch, ledgerDay, ledgerEpoch } from "../queries/statements.ts";
import { resolveValidator } from "../queries/validators.ts";
import { overlap, resolveSpan, type Span, type SpanRules } from "../ranges.ts";
import { asDates, dateSpan, resolveDays } from "../schemas/days.ts";
import { validatorInput, wholeNumber } from "../schemas/inputs.ts";
import { integer } from "../schemas/outputs.ts";
import { indexProcedure, rest, router } from "../trpc.ts";
import { summaryProcedure } from "./summary.ts";

const EPOCHS: SpanRules = { unit: "epochs", usual: 100, most: 1000 };

/** A vote of epoch E is paid by the transition out of E + 1, which is indexed once the head is in E + 2. */
export function lastPaidEpoch(headEpoch: Epoch): Epoch {
  return headEpoch - 2;
}

const epochsInput = validatorInput.extend({ from_epoch: wholeNumber().optional(), to_epoch: wholeNumber().optional() });
const epochSpan = z.object({ from_epoch: integer, to_epoch: integer });

const vote = z.object({
  epoch: integer,
  slot: integer,
  committee_index: integer,
  included: z.boolean(),
  inclusion_slot: integer.nullable().describe("Null if never included, or included before the index starts."),
  source: z.boolean(),
  target: z.boolean(),
  head: z.boolean(),
});
export type Vote = z.infer<typeof vote>;

function spanAnswer<Shape extends z.ZodRawShape, Item extends z.ZodType>(span: z.ZodObject<Shape>, item: Item) {
  return z.object({
    validator_index: integer,
    ...span.shape,
    coverage: z.array(span).describe("The parts of the range that are indexed. `data` says nothing about the rest."),
    data: z.array(item),
  });
}

const asEpochs = ({ from, to }: Span) => ({ from_epoch: from, to_epoch: to });

function epochsWithRewards({ coverage, spec }: IndexView): Span[] {
  return coverage.entries.map((range) => ({ from: spec.epochOf(range.firstSlot), to: spec.epochOf(range.lastSlot) }));
}

export const ledgerRouter = router({
  epochs: indexProcedure
    .meta(rest("/v1/validators/{validator_id}/ledger", "A validator's statement: every balance change, by epoch"))
    .input(epochsInput)
    .output(spanAnswer(epochSpan, ledgerEpoch))
    .query(async ({ ctx: { view }, input }) => {
      const span = resolveSpan(
        { from: input.from_epoch, to: input.to_epoch },
        view.spec.epochOf(view.head.slot),
        EPOCHS,
      );
      const { index } = await resolveValidator(view, input.validator_id);
      const statements = await readStatement(view, index, { fromEpoch: span.from, toEpoch: span.to });
      return {
        validator_index: index,
        ...asEpochs(span),
        coverage: overlap(epochsWithRewards(view), span).map(asEpochs),
        data: statements.map((statement) => describeLedgerEpoch(view.spec, statement)),
      };
    }),

  votes: indexProcedure
    .meta(rest("/v1/validators/{validator_id}/attestations", "A validator's attestation duties and how they went"))
    .input(epochsInput)
    .output(spanAnswer(epochSpan, vote))
    .query(async ({ ctx: { view }, input }) => {
      const lastPaid = Math.max(0, lastPaidEpoch(view.spec.epochOf(view.head.slot)));
      const span = resolveSpan({ from: input.from_epoch, to: input.to_epoch }, lastPaid, EPOCHS);
      const { index } = await resolveValidator(view, input.validator_id);
      // The first covered epoch ends by paying the votes of the one before it.
      const paid = epochsWithRewards(view).map(({ from, to }) => ({ from: from - 1, to: lastPaidEpoch(to) }));
      const covered = overlap(paid, span);
      const data: Vote[] = [];
      for (const { from, to } of covered) {
        for (const duty of await readVotes(view, index, { fromEpoch: from, toEpoch: to })) {
          data.push({ ...duty, committee_index: duty.committeeIndex, inclusion_slot: duty.inclusionSlot });
        }
      }
      return { validator_index: index, ...asEpochs(span), coverage: covered.map(asEpochs), data };
    }),

  days: indexProcedure
    .meta(rest("/v1/validators/{validator_id}/daily_totals", "A validator's entries, summed by kind for each UTC day"))
    .input(validatorInput.extend(dateSpan.partial().shape))
    .output(spanAnswer(dateSpan, ledgerDay))
    .query(async ({ ctx: { view }, input }) => {
      const { spec } = view;
      const span = resolveDays(view, input);
      const { index } = await resolveValidator(view, input.validator_id);
      const indexed = view.coverage.rewards.map((range) => ({
        from: spec.dayOf(range.firstSlot),
        to: spec.dayOf(range.lastSlot),
      }));
      const days = await readDailyTotals(view, index, { fromDay: span.from, toDay: span.to });
      return {
        validator_index: index,
        ...asDates(span),
        coverage: overlap(indexed, span).map(asDates),
        data: days
          .filter((day) => day.closingBalance !== 0 || Object.values(day.byKind).some((amount) => amount !== 0))
          .map((day) => describeLedgerDay(spec, day)),
      };
    }),

  summary: summaryProcedure,
});
