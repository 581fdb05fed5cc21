import { z } from "zod";
import { NotIndexedError } from "../errors.ts";
import { readSlotPage, slotSummary, summarizeSlots } from "../queries/slots.ts";
import { wholeNumber } from "../schemas/inputs.ts";
import { pageInput, pageOf } from "../schemas/paging.ts";
import { indexProcedure, rest, router } from "../trpc.ts";

export const slotsRouter = router({
  list: indexProcedure
    .meta(rest("/v1/slots", "Indexed slots, newest first, missed ones too"))
    .input(pageInput())
    .output(pageOf(slotSummary))
    .query(({ ctx, input }) => readSlotPage(ctx.view, input)),

  get: indexProcedure
    .meta(rest("/v1/slots/{slot}", "A slot, with its canonical block and its orphans"))
    .input(z.object({ slot: wholeNumber() }))
    .output(z.object({ data: slotSummary }))
    .query(async ({ ctx: { view }, input: { slot } }) => {
      const [data] = await summarizeSlots(view, await view.db.slot.findMany({ where: { slot } }));
      if (!data) throw new NotIndexedError(`Slot ${slot}`);
      return { data };
    }),
});
