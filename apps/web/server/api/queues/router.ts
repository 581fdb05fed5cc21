import { z } from "zod";
import type { Epoch } from "../../../../../core/chain/units.ts";
import type { Row } from "../../../../../core/db/client.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { isoTime } from "../../../format/dates.ts";
import { QUEUES } from "../../../shared/ids.ts";
import { gwei, hex, hexOrNull, integer, time } from "../common/outputs.ts";
import { pageInput, pageOf, readPage } from "../common/paging.ts";
import { filterIndexOrNone, filterKey, validatorFilter, validatorsByKey } from "../common/validator-filter.ts";
import { indexProcedure, rest, router } from "../trpc.ts";
import { activationEpoch, type QueuePlace, readChurn } from "./churn.ts";
import {
  expectedEpoch,
  findWaiting,
  positionOf,
  readHeadBlock,
  readStateQueue,
  type StateQueue,
} from "./state-queues.ts";
import { queueSummary, readQueueSummary } from "./summary.ts";
import { findWaitingValidators, type QueuedValidator, type ValidatorQueue } from "./validator-queues.ts";

const entry = z
  .object({
    position: integer.describe("The front is 1."),
    validator_index: integer.nullable().describe("A consolidation's source. Null for a deposit to a new key."),
    target_index: integer.nullable().describe("Of a consolidation."),
    pubkey: hex.nullable().describe("Of a deposit."),
    withdrawal_credentials: hex.nullable().describe("Of a deposit."),
    amount: gwei.describe("For a validator or a consolidation, its effective balance."),
    expected_epoch: integer.describe("The epoch in which, or as which begins, it should take effect."),
    expected_time: time,
    scheduled: z.boolean().describe("Whether the state has set that epoch. Otherwise it is an estimate."),
  })
  .meta({ id: "QueueEntry" });
export type QueueEntry = z.infer<typeof entry>;

const listInput = pageInput().extend({ ...validatorFilter.shape, queue: z.enum(QUEUES) });
type ListInput = z.output<typeof listInput>;

function expecting({ spec }: IndexView, epoch: Epoch) {
  return { expected_epoch: epoch, expected_time: isoTime(spec.timeOf(spec.firstSlotOf(epoch))) };
}

function placeOf({ unscheduled_position, eligibility_epoch, first_eligibility }: QueuedValidator): QueuePlace {
  return { position: unscheduled_position, epoch: eligibility_epoch, firstEntryEpoch: first_eligibility ?? 0 };
}

async function listValidators(view: IndexView, name: ValidatorQueue, { cursor, limit, validator }: ListInput) {
  const [churn, only] = [await readChurn(view), await filterIndexOrNone(view, validator)];
  const { rows, next_cursor } = await readPage(
    limit,
    (row: QueuedValidator) => row.index,
    (take) => findWaitingValidators(view, name, churn.epoch, { from: cursor, only, take }),
  );
  const data = rows.map((row) => ({
    position: row.position,
    validator_index: row.index,
    target_index: null,
    pubkey: null,
    withdrawal_credentials: null,
    amount: String(row.effective_balance),
    ...expecting(view, row.due ?? activationEpoch(churn, placeOf(row))),
    scheduled: row.due !== null,
  }));
  return { data, next_cursor };
}

async function listStateQueue(view: IndexView, name: StateQueue["name"], { cursor, limit, validator }: ListInput) {
  const [churn, head] = [await readChurn(view), await readHeadBlock(view)];
  const queue = await readStateQueue(view, head, name);
  const index = name === "deposits" ? undefined : await filterIndexOrNone(view, validator);
  const byIndex = index === undefined ? {} : { OR: [{ validator: index }, { target: index }] };
  const filter = name === "deposits" ? { pubkey: await filterKey(view, validator) } : byIndex;
  const { rows, next_cursor } = await readPage(
    limit,
    (row: Row.QueueEntry) => row.arrival ?? 0,
    (take) => findWaiting(view, queue, { from: cursor, take, filter }),
  );
  const validatorOf = await validatorsByKey(
    view,
    rows.flatMap(({ pubkey }) => (pubkey ? [pubkey] : [])),
  );
  const data = rows.map((row) => ({
    position: positionOf(queue, row),
    validator_index: row.pubkey ? (validatorOf(row.pubkey)?.index ?? null) : row.validator,
    target_index: row.target,
    pubkey: hexOrNull(row.pubkey),
    withdrawal_credentials: hexOrNull(row.withdrawalCredentials),
    amount: row.amount.toFixed(),
    ...expecting(view, expectedEpoch(churn, head, queue, row)),
    scheduled: name !== "deposits",
  }));
  return { data, next_cursor };
}

export const queuesRouter = router({
  summary: indexProcedure
    .meta({ ...rest("/v1/queues", "The length of each pending queue at the head, and its estimated wait"), cost: 2 })
    .input(z.void())
    .output(z.object({ data: queueSummary }))
    .query(async ({ ctx }) => ({ data: await readQueueSummary(ctx.view) })),

  list: indexProcedure
    .meta({ ...rest("/v1/queues/{queue}", "What waits in a queue at the head, from the front"), cost: 5, csv: true })
    .input(listInput)
    .output(pageOf(entry))
    .query(({ ctx: { view }, input }) =>
      input.queue === "activations" || input.queue === "exits"
        ? listValidators(view, input.queue, input)
        : listStateQueue(view, input.queue, input),
    ),
});
