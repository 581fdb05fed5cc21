import { z } from "zod";
import type { Epoch } from "../../../../../core/chain/units.ts";
import { forEachStoredEntry, forEachSyncEntry } from "../../../../../core/ledger/read-entries.ts";
import { validatorList } from "../../../../../core/ledger/validator-set.ts";
import { asEpochs, epochSpan, epochsInput, resolveEpochs, spanAnswer } from "../common/epochs.ts";
import { gwei, integer } from "../common/outputs.ts";
import { overlap } from "../common/ranges.ts";
import { resolveValidator } from "../common/validator-lookup.ts";
import { indexProcedure, rest } from "../trpc.ts";

const syncEpoch = z.object({
  epoch: integer,
  blocks: integer.describe("A slot without a block neither pays nor penalises."),
  missed_blocks: integer.describe("Those that lack the signature of one of its seats, or more."),
  income: gwei,
  ideal_income: gwei,
});
export type SyncEpoch = z.infer<typeof syncEpoch>;

export const syncDutyProcedure = indexProcedure
  .meta(rest("/v1/validators/{validator_id}/sync_duties", "A validator's work in sync committees, by epoch"))
  .meta({ cost: 3, csv: true })
  .input(epochsInput)
  .output(spanAnswer(epochSpan, syncEpoch))
  .query(async ({ ctx: { view }, input }) => {
    const { spec, coverage } = view;
    const span = await resolveEpochs(view, input, spec.epochOf(view.head.slot));
    const { index } = await resolveValidator(view, input.validator_id);
    const validators = validatorList([index]);

    const sums = new Map<Epoch, { blocks: number; missed: number; income: number; ideal: number }>();
    await forEachSyncEntry(view, validators, { fromEpoch: span.from, toEpoch: span.to }, ({ slot, amount, ideal }) => {
      const sum = sums.get(spec.epochOf(slot)) ?? { blocks: 0, missed: 0, income: 0, ideal: 0 };
      sums.set(spec.epochOf(slot), {
        blocks: sum.blocks + 1,
        missed: sum.missed + Number(amount < ideal),
        income: sum.income + amount,
        ideal: sum.ideal + ideal,
      });
    });
    // A penalty stops at a balance of zero. Stored entries hold the part that could not be taken.
    const slots = {
      firstSlot: spec.firstSlotOf(span.from),
      lastSlot: Math.min(view.head.slot, spec.lastSlotOf(span.to)),
    };
    if (sums.size > 0) {
      await forEachStoredEntry(view, validators, slots, ({ kind, slot, amount }) => {
        const sum = sums.get(spec.epochOf(slot));
        if (sum && kind === "sync_committee") sum.income += amount;
      });
    }

    const indexed = coverage.rewards.map((range) => ({
      from: spec.epochOf(range.firstSlot),
      to: spec.epochOf(range.lastSlot),
    }));
    return {
      validator_index: index,
      ...asEpochs(span),
      coverage: overlap(indexed, span).map(asEpochs),
      data: [...sums]
        .sort(([a], [b]) => a - b)
        .map(([epoch, { blocks, missed, income, ideal }]) => ({
          epoch,
          blocks,
          missed_blocks: missed,
          income: String(income),
          ideal_income: String(ideal),
        })),
    };
  });
