import { z } from "zod";
import { BlobRules } from "../../../../../core/chain/blobs.ts";
import { CLIENTS, type Client } from "../../../../../core/chain/clients.ts";
import type { Row } from "../../../../../core/db/client.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { dateOfDay, dayOfDate, isoTime } from "../../../format/dates.ts";
import { badRequest } from "../../http/errors.ts";
import { charge } from "../../http/request-context.ts";
import { dateSpan } from "../common/days.ts";
import { wholeNumber } from "../common/inputs.ts";
import { gwei, integer, time } from "../common/outputs.ts";
import { pageInput, pageOf, readPage } from "../common/paging.ts";
import type { Span } from "../common/ranges.ts";
import { indexProcedure, rest, router } from "../trpc.ts";

/** Over thirteen years of days, or three weeks of mainnet's epochs. */
const MAX_PERIODS = 5000;
const PERIODS_PER_UNIT_OF_COST = 250;

const rate = (vote: string) =>
  z.number().nullable().describe(`The share of stake with a timely ${vote} vote, from 0 to 1.`);
const byClient = <Value>(value: (position: number) => Value) =>
  Object.fromEntries(CLIENTS.map((client, position) => [client, value(position)])) as Record<Client, Value>;

const figures = z.object({
  validator_count: integer.nullable(),
  active_validators: integer.nullable(),
  active_stake: gwei.nullable(),
  total_balance: gwei.nullable(),
  source_rate: rate("source"),
  target_rate: rate("target"),
  head_rate: rate("head"),
  sync_rate: z
    .number()
    .nullable()
    .describe("The share of sync committee seats that signed, in the blocks that there were."),
  issuance: gwei.nullable().describe("All validators' income, net of penalties."),
  ideal_issuance: gwei.nullable(),
  slashing_penalties: gwei.nullable().describe("Part of the issuance, so negative. Correlation penalties count too."),
  apr: z
    .number()
    .nullable()
    .describe("Issuance before slashing over active stake, for a year and not compounded. 0.03 is 3%."),
  finality_delay: integer.nullable().describe("Epochs since the finalized one. It is 2 on a healthy chain."),
  slots: integer.describe("Only the indexed ones."),
  missed_slots: integer.describe("Those without a canonical block."),
  transactions: integer,
  blobs: integer,
  unknown_payloads: integer.describe("Included Gloas payloads with no envelope here. The two sums above lack theirs."),
  blob_limit: integer.nullable().describe("The most that one block could have, as the period ends. Null before Deneb."),
  graffiti_clients: z.object(byClient(() => integer)).describe("Blocks by the client that their graffiti names."),
});
export type Figures = z.infer<typeof figures>;

const epochStatistics = z.object({ epoch: integer, time, ...figures.shape }).meta({ id: "EpochStatistics" });

const dayStatistics = z
  .object({
    date: z.iso.date(),
    epochs: integer.describe("The ended, indexed epochs that begin in this UTC day."),
    rewarded_epochs: integer.describe("Those of them that the issuance is of."),
    ...figures.shape,
  })
  .meta({
    id: "DayStatistics",
    description: "Counts are sums, rates means, stake the last epoch's and the finality delay the highest.",
  });

function describeFigures(row: Row.Statistic, blobLimit: number | null): Figures {
  return {
    validator_count: row.validatorCount,
    active_validators: row.activeValidators,
    active_stake: row.activeStake?.toString() ?? null,
    total_balance: row.totalBalance?.toString() ?? null,
    source_rate: row.sourceRate,
    target_rate: row.targetRate,
    head_rate: row.headRate,
    sync_rate: row.syncSeats === 0 ? null : row.syncSigned / row.syncSeats,
    issuance: row.issuance?.toString() ?? null,
    ideal_issuance: row.idealIssuance?.toString() ?? null,
    slashing_penalties: row.slashingPenalties?.toString() ?? null,
    apr: row.apr,
    finality_delay: row.finalityDelay,
    slots: row.slots,
    missed_slots: row.slots - row.blocks,
    transactions: row.transactions,
    blobs: row.blobs,
    unknown_payloads: row.unknownPayloads,
    blob_limit: blobLimit,
    graffiti_clients: byClient((position) => row.clients[position] ?? 0),
  };
}

/** Oldest first. A period of which nothing is indexed has no row. */
async function readStatistics(
  { db }: IndexView,
  unit: Row.Statistic["unit"],
  { from = 0, to, cursor = 0, limit }: Partial<Span> & { cursor?: number; limit: number },
) {
  if (to !== undefined && from > to) throw badRequest("The range ends before it starts");
  const where = { unit, period: { gte: Math.max(from, cursor), lte: to } };
  const page = await readPage(
    limit,
    (row: Row.Statistic) => row.period,
    (take) => db.statistic.findMany({ where, orderBy: { period: "asc" }, take }),
  );
  await charge(Math.floor(page.rows.length / PERIODS_PER_UNIT_OF_COST));
  return page;
}

const paging = pageInput().extend({ limit: wholeNumber(1, MAX_PERIODS).default(1000) });

export const statisticsRouter = router({
  epochs: indexProcedure
    .meta({
      ...rest("/v1/statistics/epochs", "The network's figures for each ended epoch, oldest first"),
      cost: 2,
      csv: true,
    })
    .input(paging.extend({ from_epoch: wholeNumber().optional(), to_epoch: wholeNumber().optional() }))
    .output(pageOf(epochStatistics))
    .query(async ({ ctx: { view }, input: { from_epoch: from, to_epoch: to, ...page } }) => {
      const { spec } = view;
      const rules = new BlobRules(view.chain);
      const { rows, next_cursor } = await readStatistics(view, "epoch", { from, to, ...page });
      const data = rows.map((row) => ({
        epoch: row.period,
        time: isoTime(spec.timeOf(spec.firstSlotOf(row.period))),
        ...describeFigures(row, rules.limitAt(row.period)),
      }));
      return { data, next_cursor };
    }),

  days: indexProcedure
    .meta({
      ...rest("/v1/statistics/days", "The network's figures for each UTC day, oldest first"),
      cost: 2,
      csv: true,
    })
    .input(paging.extend({ ...dateSpan.partial().shape, limit: wholeNumber(1, MAX_PERIODS).default(MAX_PERIODS) }))
    .output(pageOf(dayStatistics))
    .query(async ({ ctx: { view }, input: { from_date, to_date, ...page } }) => {
      const [from, to] = [from_date, to_date].map((date) => (date ? dayOfDate(date) : undefined));
      const { rows, next_cursor } = await readStatistics(view, "day", { from, to, ...page });
      const { spec, head } = view;
      const rules = new BlobRules(view.chain);
      const lastEpochOf = (day: number) => spec.epochOf(Math.min(head.slot, spec.slotsOfDay(day).lastSlot));
      const data = rows.map((row) => ({
        date: dateOfDay(row.period),
        epochs: row.epochs,
        rewarded_epochs: row.rewardedEpochs,
        ...describeFigures(row, rules.limitAt(lastEpochOf(row.period))),
      }));
      return { data, next_cursor };
    }),
});
