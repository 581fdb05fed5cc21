import { z } from "zod";
import { required } from "../../../../../core/errors.ts";
import { readStatusHistory } from "../../../../../core/index/status-history.ts";
import { isoTime } from "../../../format/dates.ts";
import { validatorInput } from "../common/inputs.ts";
import { describeSlotRange, integer, slotRange, time } from "../common/outputs.ts";
import { pageInput, pageOf } from "../common/paging.ts";
import { resolveValidator } from "../common/validator-lookup.ts";
import { readSlotPage } from "../slots/filters.ts";
import { slotSummary } from "../slots/summaries.ts";
import { indexProcedure, rest, router } from "../trpc.ts";
import { countUnexplained, unexplainedCount } from "../unexplained/router.ts";
import { leaderboardProcedure } from "./leaderboard.ts";
import { readRegistryPage, registryInput } from "./registry.ts";
import { status, summarizeValidators, validatorSummary } from "./summaries.ts";

const validatorDetails = validatorSummary.extend({ unexplained_entries: unexplainedCount });
export type ValidatorDetails = z.infer<typeof validatorDetails>;

const statusChange = z.object({ slot: integer, epoch: integer, time, status });
export type StatusChange = z.infer<typeof statusChange>;

export const validatorsRouter = router({
  list: indexProcedure
    .meta({ ...rest("/v1/validators", "The registry at the indexed head, filtered and sorted"), cost: 2, csv: true })
    .input(registryInput)
    .output(pageOf(validatorSummary))
    .query(async ({ ctx: { view }, input }) => {
      const { rows, next_cursor } = await readRegistryPage(view, input);
      return { data: await summarizeValidators(view, rows), next_cursor };
    }),

  leaderboard: leaderboardProcedure,

  get: indexProcedure
    .meta(rest("/v1/validators/{validator_id}", "A validator at the indexed head"))
    .input(validatorInput)
    .output(z.object({ data: validatorDetails }))
    .query(async ({ ctx: { view }, input }) => {
      const validator = await resolveValidator(view, input.validator_id);
      const [summary] = await summarizeValidators(view, [validator]);
      const unexplained = await countUnexplained(view, validator.index);
      return { data: { ...required(summary, "the validator's summary"), unexplained_entries: unexplained } };
    }),

  statusHistory: indexProcedure
    .meta(rest("/v1/validators/{validator_id}/status_history", "A validator's statuses since the index first knew it"))
    .input(validatorInput)
    .output(z.object({ data: z.array(statusChange) }))
    .query(async ({ ctx: { view }, input }) => {
      const { index } = await resolveValidator(view, input.validator_id);
      const history = await readStatusHistory(view, index);
      return { data: history.map((change) => ({ ...change, time: isoTime(view.spec.timeOf(change.slot)) })) };
    }),

  proposals: indexProcedure
    .meta(rest("/v1/validators/{validator_id}/proposals", "The slots a validator was to propose in, newest first"))
    .meta({ cost: 2 })
    .input(validatorInput.extend(pageInput().shape))
    .output(pageOf(slotSummary).extend({ coverage: z.array(slotRange).describe("Where proposer duties are known.") }))
    .query(async ({ ctx: { view }, input }) => {
      const { index } = await resolveValidator(view, input.validator_id);
      const page = await readSlotPage(view, input, { proposer: index });
      return { ...page, coverage: view.coverage.rewards.map(describeSlotRange) };
    }),
});
