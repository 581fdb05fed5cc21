import type { Row } from "@core/db/client.ts";
import { required } from "@core/errors.ts";
import { z } from "zod";
import { epochSummary, summarizeEpochs } from "../queries/epochs.ts";
import { resolveEpoch } from "../queries/points.ts";
import { slotSummary, summarizeSlots } from "../queries/slots.ts";
import { wholeNumber } from "../schemas/inputs.ts";
import { pageInput, pageOf, readPage } from "../schemas/paging.ts";
import { indexProcedure, rest, router } from "../trpc.ts";

const epochInput = z.object({ epoch: wholeNumber() });

export const epochsRouter = router({
  list: indexProcedure
    .meta(rest("/v1/epochs", "Indexed epochs, newest first"))
    .input(pageInput())
    .output(pageOf(epochSummary))
    .query(async ({ ctx: { view }, input: { cursor, limit } }) => {
      const where = { canonical: true, epoch: { lte: cursor } };
      const { rows, next_cursor } = await readPage(
        limit,
        (row: Row.Epoch) => row.epoch,
        (take) => view.db.epoch.findMany({ where, orderBy: { epoch: "desc" }, take }),
      );
      return { data: await summarizeEpochs(view, rows), next_cursor };
    }),

  get: indexProcedure
    .meta(rest("/v1/epochs/{epoch}", "An epoch's stake, finality and participation"))
    .input(epochInput)
    .output(z.object({ data: epochSummary }))
    .query(async ({ ctx: { view }, input }) => {
      const [summary] = await summarizeEpochs(view, [await resolveEpoch(view, input.epoch)]);
      return { data: required(summary, "the epoch's summary") };
    }),

  slots: indexProcedure
    .meta(rest("/v1/epochs/{epoch}/slots", "An epoch's indexed slots, in order"))
    .input(epochInput)
    .output(z.object({ data: z.array(slotSummary) }))
    .query(async ({ ctx: { view }, input }) => {
      const { epoch } = await resolveEpoch(view, input.epoch);
      const slot = { gte: view.spec.firstSlotOf(epoch), lte: view.spec.lastSlotOf(epoch) };
      return {
        data: await summarizeSlots(view, await view.db.slot.findMany({ where: { slot }, orderBy: { slot: "asc" } })),
      };
    }),
});
