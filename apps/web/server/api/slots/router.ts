import { z } from "zod";
import { markSlotFinal } from "../../db/finality.ts";
import { NotIndexedError } from "../../http/errors.ts";
import { charge } from "../../http/request-context.ts";
import { graffitiInput, pastedValidator, wholeNumber } from "../common/inputs.ts";
import { pageInput, pageOf } from "../common/paging.ts";
import { resolveValidator } from "../common/validator-lookup.ts";
import { indexProcedure, rest, router } from "../trpc.ts";
import { readSlotPage } from "./filters.ts";
import { slotStatus, slotSummary, summarizeSlots } from "./summaries.ts";

const GRAFFITI_COST = 3;

export const slotsRouter = router({
  list: indexProcedure
    .meta({ ...rest("/v1/slots", "Indexed slots, newest first, missed ones too"), cost: 2, csv: true })
    .input(
      pageInput().extend({
        proposer: pastedValidator.optional(),
        status: slotStatus.optional(),
        graffiti: graffitiInput
          .optional()
          .describe("A part of it, in any letter case. Its pages can be short or empty before the last."),
      }),
    )
    .output(pageOf(slotSummary))
    .query(async ({ ctx: { view }, input: { proposer, status, graffiti, ...page } }) => {
      if (graffiti !== undefined) await charge(GRAFFITI_COST);
      const index = proposer && (await resolveValidator(view, proposer)).index;
      return readSlotPage(view, page, { proposer: index, status, graffiti });
    }),

  get: indexProcedure
    .meta(rest("/v1/slots/{slot}", "A slot, with its canonical block and its orphans"))
    .input(z.object({ slot: wholeNumber() }))
    .output(z.object({ data: slotSummary }))
    .query(async ({ ctx: { view }, input: { slot } }) => {
      const [data] = await summarizeSlots(view, await view.db.slot.findMany({ where: { slot } }));
      if (!data) throw new NotIndexedError(`Slot ${slot}`);
      markSlotFinal(view, slot);
      return { data };
    }),
});
