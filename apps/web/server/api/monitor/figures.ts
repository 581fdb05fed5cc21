import { z } from "zod";
import type { ValidatorIndex } from "../../../../../core/chain/units.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { validatorList } from "../../../../../core/ledger/validator-set.ts";
import { PERIODS, type Period, readPeriods } from "../../../../../core/monitor/figures/read-periods.ts";
import { readStatuses } from "../../../../../core/monitor/figures/read-statuses.ts";
import { aprOf, efficiencyOf, missedByCause, type Sums } from "../../../../../core/monitor/figures/sums.ts";
import type { Members } from "../../../../../core/monitor/list/resolve-list.ts";
import { badRequest, RetryLaterError } from "../../http/errors.ts";
import { gwei, integer } from "../common/outputs.ts";
import { dashboardInput, findMembers } from "./lists.ts";

export const groupInput = dashboardInput.extend({
  group: z.string().max(64).optional().describe("A label, to leave out the other groups."),
});

export const share = z.number().nullable();

export const periodFigures = z.object({
  income: gwei,
  ideal_income: gwei,
  capital: gwei,
  unexplained: gwei,
  apr: share.describe("Income over active effective balance, by the year. 0.03 is 3%."),
  efficiency: share.describe("Income over ideal income. Null if there was nothing to earn."),
  missed_attestations: gwei.describe("With the next three, exactly ideal income less income."),
  missed_sync_committee: gwei,
  missed_inactivity: gwei,
  missed_slashing: gwei,
  proposals_made: integer,
  proposals_missed: integer,
  missed_proposals_estimate: gwei.describe("At the mean reward of a block. It is no part of ideal income."),
});
export type PeriodFigures = z.infer<typeof periodFigures>;

export function describeSums({ spec }: IndexView, sums: Sums): PeriodFigures {
  const missed = missedByCause(sums);
  return {
    income: String(sums.income),
    ideal_income: String(sums.ideal),
    capital: String(sums.capital),
    unexplained: String(sums.unexplained),
    apr: aprOf(sums.income, sums.stakeSlots, spec.constants.SLOT_DURATION_MS),
    efficiency: efficiencyOf(sums.income, sums.ideal),
    missed_attestations: String(missed.attestations),
    missed_sync_committee: String(missed.sync_committee),
    missed_inactivity: String(missed.inactivity),
    missed_slashing: String(missed.slashing),
    proposals_made: Number(sums.proposalsMade),
    proposals_missed: Number(sums.proposalsMissed),
    missed_proposals_estimate: String(sums.proposalsLoss),
  };
}

export function eachPeriod<T>(make: (period: Period) => T): Record<Period, T> {
  return Object.fromEntries(PERIODS.map((period) => [period, make(period)])) as Record<Period, T>;
}

export function membersOf({ indices, labelOf, labels }: Members, group: string | undefined): ValidatorIndex[] {
  if (group === undefined) return indices;
  if (!labels.includes(group)) throw badRequest("group: the dashboard has no such label");
  return indices.filter((validator) => labelOf.get(validator) === group);
}

async function readFigures(view: IndexView, members: Members) {
  const periods = await readPeriods(view, members.indices);
  if (!periods) {
    throw new RetryLaterError(
      "SERVICE_UNAVAILABLE",
      "Too much history is not rolled up yet for this many validators.",
      60,
    );
  }
  return { members, periods, standings: await readStatuses(view, validatorList(members.indices)) };
}

export type DashboardFigures = Awaited<ReturnType<typeof readFigures>>;

const figuresOf = new WeakMap<Members, DashboardFigures>();

/** Computed once for each snapshot, so that the procedures of one page share the work. */
export async function findFigures(view: IndexView, id: string): Promise<DashboardFigures> {
  const members = await findMembers(view, id);
  const figures = figuresOf.get(members) ?? (await readFigures(view, members));
  figuresOf.set(members, figures);
  return figures;
}
