import { toHex } from "@core/bytes.ts";
import { VALIDATOR_STATUSES, validatorStatus } from "@core/chain/validator-status.ts";
import type { Row } from "@core/db/client.ts";
import { required } from "@core/errors.ts";
import { readStatusHistory } from "@core/index/status-history.ts";
import type { IndexView } from "@core/index/view.ts";
import { readBalances } from "@core/ledger/read-balances.ts";
import { z } from "zod";
import { isoTime } from "../../format/dates.ts";
import { readSlotPage, slotSummary } from "../queries/slots.ts";
import { resolveValidator } from "../queries/validators.ts";
import { validatorInput } from "../schemas/inputs.ts";
import { describeSlotRange, gwei, hex, integer, slotRange, time } from "../schemas/outputs.ts";
import { pageInput, pageOf, readPage } from "../schemas/paging.ts";
import { indexProcedure, rest, router } from "../trpc.ts";
import { countUnexplained, unexplainedCount } from "./unexplained.ts";

const status = z.enum(VALIDATOR_STATUSES);
const milestone = integer.nullable().describe("Null while it is not scheduled.");

const validatorSummary = z.object({
  index: integer,
  pubkey: hex,
  withdrawal_credentials: hex,
  status,
  slashed: z.boolean(),
  balance: gwei.nullable().describe("At the indexed head. Null if the head has no rewards coverage."),
  effective_balance: gwei,
  activation_eligibility_epoch: milestone,
  activation_epoch: milestone,
  exit_epoch: milestone,
  withdrawable_epoch: milestone,
});
export type ValidatorSummary = z.infer<typeof validatorSummary>;

const validatorDetails = validatorSummary.extend({ unexplained_entries: unexplainedCount });
export type ValidatorDetails = z.infer<typeof validatorDetails>;

const statusChange = z.object({ slot: integer, epoch: integer, time, status });
export type StatusChange = z.infer<typeof statusChange>;

async function summarizeValidators(view: IndexView, rows: readonly Row.Validator[]): Promise<ValidatorSummary[]> {
  const indices = rows.map(({ index }) => index);
  const balances = await readBalances(view, view.head.slot, indices);
  return rows.map((row) => ({
    index: row.index,
    pubkey: toHex(row.pubkey),
    withdrawal_credentials: toHex(row.withdrawalCredentials),
    status: validatorStatus(row, view.spec.epochOf(view.head.slot)),
    slashed: row.slashed,
    balance: balances?.get(row.index)?.toString() ?? null,
    effective_balance: String(row.effectiveBalance),
    activation_eligibility_epoch: row.eligibilityEpoch,
    activation_epoch: row.activationEpoch,
    exit_epoch: row.exitEpoch,
    withdrawable_epoch: row.withdrawableEpoch,
  }));
}

export const validatorsRouter = router({
  list: indexProcedure
    .meta(rest("/v1/validators", "The registry at the indexed head, by index"))
    .input(pageInput())
    .output(pageOf(validatorSummary))
    .query(async ({ ctx: { view }, input: { cursor, limit } }) => {
      const { rows, next_cursor } = await readPage(
        limit,
        (row: Row.Validator) => row.index,
        (take) => view.db.validator.findMany({ where: { index: { gte: cursor } }, orderBy: { index: "asc" }, take }),
      );
      return { data: await summarizeValidators(view, rows), next_cursor };
    }),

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
    .input(validatorInput.extend(pageInput().shape))
    .output(pageOf(slotSummary).extend({ coverage: z.array(slotRange).describe("Where proposer duties are known.") }))
    .query(async ({ ctx: { view }, input }) => {
      const { index } = await resolveValidator(view, input.validator_id);
      const page = await readSlotPage(view, input, { proposer: index });
      return { ...page, coverage: view.coverage.rewards.map(describeSlotRange) };
    }),
});
