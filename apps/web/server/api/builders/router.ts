import { z } from "zod";
import { asBytes, fromHex, toHex } from "../../../../../core/bytes.ts";
import { required } from "../../../../../core/errors.ts";
import { blockInput, wholeNumber } from "../common/inputs.ts";
import { describeSlotRange, integer } from "../common/outputs.ts";
import { pageInput, pageOf, readPage } from "../common/paging.ts";
import { resolveBlock } from "../common/points.ts";
import { equals, listProcedure, operationsInput, operationsPage, readOperations } from "../operations/paging.ts";
import { indexProcedure, rest, router } from "../trpc.ts";
import { bid, readBids } from "./bids.ts";
import { gloasBlock, readGloasBlock } from "./block.ts";
import {
  builderRequest,
  builderWithdrawal,
  describeRequest,
  describeWithdrawal,
  type RequestRow,
  type WithdrawalRow,
} from "./operations.ts";
import { builder, readBuilders, resolveBuilder } from "./registry.ts";
import { bidSummary, summarizeBids } from "./summary.ts";

const builderFilter = z.object({ builder: wholeNumber().optional().describe("A builder's index.") });
const activityInput = operationsInput.omit({ validator: true }).extend(builderFilter.shape);

export const buildersRouter = router({
  list: indexProcedure
    .meta({ ...rest("/v1/builders", "The builders at the head, by index"), cost: 2, csv: true })
    .input(pageInput())
    .output(pageOf(builder).extend({ gloas_epoch: integer.nullable().describe("Null unless Gloas is scheduled.") }))
    .query(async ({ ctx: { view }, input: { cursor = 0, limit } }) => {
      const { spec } = view;
      const fetch = (take: number) => readBuilders(view, { from: cursor, to: cursor + take - 1 });
      const { rows, next_cursor } = await readPage(limit, ({ index }) => index, fetch);
      return { data: rows, next_cursor, gloas_epoch: spec.isScheduled("gloas") ? spec.forkEpoch("gloas") : null };
    }),

  get: indexProcedure
    .meta(rest("/v1/builders/{index}", "A builder at the head"))
    .input(z.object({ index: wholeNumber() }))
    .output(z.object({ data: builder }))
    .query(async ({ ctx: { view }, input }) => ({ data: await resolveBuilder(view, input.index) })),

  bids: listProcedure("/v1/bids", "Bids, with what became of their payloads and payments")
    .input(activityInput)
    .output(operationsPage(bid.shape))
    .query(async ({ ctx: { view }, input }) => {
      const source = { table: "bids", ordinal: "0", conditions: equals("o.builder", input.builder) };
      const { rows, answer } = await readOperations(view, source, input);
      const bids = await readBids(
        view,
        rows.map((row) => asBytes(row.block_root)),
      );
      return answer((row) => required(bids.get(toHex(row.block_root)), "a listed bid"));
    }),

  summary: indexProcedure
    .meta({ ...rest("/v1/bids/summary", "The bids and payloads of the last day"), cost: 5 })
    .input(builderFilter)
    .output(z.object({ data: bidSummary }))
    .query(async ({ ctx: { view }, input }) => ({ data: await summarizeBids(view, input.builder) })),

  withdrawals: listProcedure("/v1/builder_withdrawals", "Payments and sweeps from builders' balances")
    .input(activityInput)
    .output(operationsPage(builderWithdrawal.shape))
    .query(async ({ ctx: { view }, input }) => {
      const conditions = equals("o.builder", input.builder);
      const source = { table: "builder_withdrawals", ordinal: "o.index", conditions };
      const { answer } = await readOperations<WithdrawalRow>(view, source, input);
      return { ...answer(describeWithdrawal), coverage: view.coverage.rewards.map(describeSlotRange) };
    }),

  requests: listProcedure("/v1/builder_requests", "Builders' deposit and exit requests")
    .input(activityInput)
    .output(operationsPage(builderRequest.shape))
    .query(async ({ ctx: { view }, input }) => {
      const asked = input.builder === undefined ? undefined : await resolveBuilder(view, input.builder);
      const conditions = equals("o.pubkey", asked && fromHex(asked.pubkey));
      const source = { table: "builder_requests", ordinal: "o.position", conditions };
      return (await readOperations<RequestRow>(view, source, input)).answer(describeRequest);
    }),

  block: indexProcedure
    .meta({
      ...rest("/v1/blocks/{block_id}/bid", "A Gloas block's bid, payload votes and builder operations"),
      cost: 2,
    })
    .input(blockInput)
    .output(z.object({ data: gloasBlock }))
    .query(async ({ ctx: { view }, input }) => ({
      data: await readGloasBlock(view, await resolveBlock(view, input.block_id)),
    })),
});
