import { z } from "zod";
import type { ValidatorIndex } from "../../../../../core/chain/units.ts";
import { VALIDATOR_STATUSES } from "../../../../../core/chain/validator-status.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import type { PeriodSums } from "../../../../../core/monitor/figures/read-periods.ts";
import { efficiencyOf } from "../../../../../core/monitor/figures/sums.ts";
import { dateOfDay } from "../../../format/dates.ts";
import { describeSlotRange, gwei, integer, slotRange } from "../common/outputs.ts";
import { indexProcedure, rest } from "../trpc.ts";
import { type DashboardFigures, describeSums, eachPeriod, findFigures, periodFigures, share } from "./figures.ts";
import { dashboardInput } from "./lists.ts";

const MOST_PENDING_NAMED = 1000;

const group = z.object({
  validators: integer,
  statuses: z.array(z.object({ status: z.enum(VALIDATOR_STATUSES), validators: integer })),
  balance: gwei,
  effective_balance: gwei,
  periods: z.object(eachPeriod(() => periodFigures)),
});
export type GroupFigures = z.infer<typeof group>;

const period = z.object({
  from_date: z.iso.date().describe("In UTC. Each period ends at the head."),
  coverage: z.array(slotRange),
  network_efficiency: share,
});

const overview = z.object({
  periods: z.object(eachPeriod(() => period)),
  total: group,
  groups: z.array(group.extend({ label: z.string() })),
  not_on_chain: z.object({
    count: integer,
    names: z.array(z.string()).describe(`The first ${MOST_PENDING_NAMED}. Each joins its group when it appears.`),
  }),
});
export type Overview = z.infer<typeof overview>;

function describeGroup(
  view: IndexView,
  { periods, standings }: DashboardFigures,
  members: ValidatorIndex[],
): GroupFigures {
  const byStatus = Map.groupBy(members, (validator) => standings.get(validator)?.status);
  const sums = eachPeriod((name) => periods[name].table.sum(members));
  return {
    validators: members.length,
    statuses: VALIDATOR_STATUSES.map((status) => ({ status, validators: byStatus.get(status)?.length ?? 0 })).filter(
      ({ validators }) => validators > 0,
    ),
    balance: String(sums.day.balance),
    effective_balance: String(members.reduce((sum, each) => sum + (standings.get(each)?.effectiveBalance ?? 0n), 0n)),
    periods: eachPeriod((name) => describeSums(view, sums[name])),
  };
}

async function describePeriod({ db }: IndexView, { fromDay, coverage }: PeriodSums): Promise<z.infer<typeof period>> {
  const { _sum: network } = await db.statistic.aggregate({
    where: { unit: "day", period: { gte: fromDay } },
    _sum: { issuance: true, idealIssuance: true },
  });
  return {
    from_date: dateOfDay(fromDay),
    coverage: coverage.map(describeSlotRange),
    network_efficiency: efficiencyOf(network.issuance ?? 0, network.idealIssuance ?? 0),
  };
}

export const overviewProcedure = indexProcedure
  .meta(
    rest("/v1/dashboards/{dashboard_id}", "A dashboard's totals and groups over a day, a week, a month and all time"),
  )
  .meta({ cost: 5 })
  .input(dashboardInput)
  .output(overview)
  .query(async ({ ctx: { view }, input }) => {
    const figures = await findFigures(view, input.dashboard_id);
    const { indices, labelOf, labels, pending } = figures.members;
    const { day, week, month, all } = figures.periods;
    const byLabel = Map.groupBy(indices, (validator) => labelOf.get(validator));
    return {
      periods: {
        day: await describePeriod(view, day),
        week: await describePeriod(view, week),
        month: await describePeriod(view, month),
        all: await describePeriod(view, all),
      },
      total: describeGroup(view, figures, indices),
      groups: labels.map((label) => ({ label, ...describeGroup(view, figures, byLabel.get(label) ?? []) })),
      not_on_chain: { count: pending.length, names: pending.slice(0, MOST_PENDING_NAMED).map(({ name }) => name) },
    };
  });
