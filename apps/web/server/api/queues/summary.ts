import { z } from "zod";
import { toHex } from "../../../../../core/bytes.ts";
import type { Epoch } from "../../../../../core/chain/units.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import type { QUEUES } from "../../../shared/ids.ts";
import { gwei, integer } from "../common/outputs.ts";
import { activationEpoch, activationExitEpoch, type Churn, readChurn } from "./churn.ts";
import { expectedEpoch, readHeadBlock, readStateQueue, type StateQueue } from "./state-queues.ts";
import { countExitsIn, measureQueue, type QueueSize } from "./validator-queues.ts";

export type QueueName = (typeof QUEUES)[number];

const queue = z
  .object({
    length: integer,
    amount: gwei.describe("For validators and consolidations, their effective balance."),
    wait_epochs: integer.describe("Estimated, for the last in line. Zero for an empty queue."),
    wait_seconds: integer,
    churn_validators: integer.nullable().describe("How many may pass an epoch, where that is the limit."),
    churn_amount: gwei.nullable().describe("How much may pass an epoch, where that is the limit."),
  })
  .meta({ id: "Queue" });
export type Queue = z.infer<typeof queue>;

const sinceElectra = queue.nullable().describe("Null before Electra.");

export const queueSummary = z.object({
  epoch: integer,
  deposits: sinceElectra,
  activations: queue,
  exits: queue,
  withdrawals: sinceElectra,
  consolidations: sinceElectra,
  next_exit_epoch: integer.describe("The earliest that a validator which asked now would exit."),
  next_withdrawable_epoch: integer.describe("The same for its balance to become withdrawable."),
});
export type QueueSummary = z.infer<typeof queueSummary>;

let latest: { key: string; summary: QueueSummary } | null = null;

/** The home page asks for it, and a long exit queue takes some time to sum, so it is worked out once for each head. */
export async function readQueueSummary(view: IndexView): Promise<QueueSummary> {
  const key = `${view.chain.indexId} ${view.head.sequence} ${toHex(view.head.root)}`;
  if (latest?.key === key) return latest.summary;
  const summary = await summarize(view);
  latest = { key, summary };
  return summary;
}

async function summarize(view: IndexView): Promise<QueueSummary> {
  const { spec } = view;
  const [churn, head] = [await readChurn(view), await readHeadBlock(view)];
  const describe = (
    size: { length: number; amount: bigint | string },
    end: Epoch | null,
    limit: { validators?: number; gwei?: number },
  ): Queue => {
    const wait = size.length === 0 || end === null ? 0 : end - churn.epoch;
    return {
      length: size.length,
      amount: String(size.amount),
      wait_epochs: wait,
      wait_seconds: Math.round(spec.timeOf(spec.firstSlotOf(wait)) - spec.genesisTime),
      churn_validators: limit.validators ?? null,
      churn_amount: limit.gwei === undefined ? null : String(limit.gwei),
    };
  };
  const ofState = async (name: StateQueue["name"], limit: number | undefined) => {
    if (!churn.gwei) return null;
    const held = await readStateQueue(view, head, name);
    return describe(held, held.last && expectedEpoch(churn, head, held, held.last), { gwei: limit });
  };

  const activations = await measureQueue(view, "activations", churn.epoch);
  const { unscheduled, first_eligibility, last_eligibility, last_due } = activations;
  const lastPlace = { position: unscheduled, epoch: last_eligibility ?? 0, firstEntryEpoch: first_eligibility ?? 0 };
  const lastActivation = unscheduled === 0 ? last_due : activationEpoch(churn, lastPlace);
  const exits = await measureQueue(view, "exits", churn.epoch);
  const nextExit = Math.max(
    activationExitEpoch(churn, churn.epoch),
    head.earliestExitEpoch ?? (await firstExitWithRoom(view, churn, exits)),
  );
  return {
    epoch: churn.epoch,
    deposits: await ofState("deposits", churn.gwei?.deposits),
    activations: describe(activations, lastActivation, { validators: churn.validators?.activations }),
    exits: describe(exits, exits.last_due, { validators: churn.validators?.exits, gwei: churn.gwei?.exits }),
    withdrawals: await ofState("withdrawals", churn.gwei?.exits),
    consolidations: await ofState("consolidations", churn.gwei?.consolidations),
    next_exit_epoch: nextExit,
    next_withdrawable_epoch: nextExit + churn.constants.MIN_VALIDATOR_WITHDRAWABILITY_DELAY,
  };
}

/** The exit epoch that `initiate_validator_exit` would assign now, by the rules before Electra. */
async function firstExitWithRoom(view: IndexView, { validators }: Churn, { last_due }: QueueSize): Promise<Epoch> {
  if (last_due === null || !validators) return 0;
  return (await countExitsIn(view, last_due)) < validators.exits ? last_due : last_due + 1;
}
