import { z } from "zod";
import { VALIDATOR_STATUSES } from "../../../../../core/chain/validator-status.ts";
import { required } from "../../../../../core/errors.ts";
import { PERIODS } from "../../../../../core/monitor/figures/read-periods.ts";
import { gwei, integer } from "../common/outputs.ts";
import { pageInput, pageOf } from "../common/paging.ts";
import { indexProcedure, rest } from "../trpc.ts";
import { describeSums, findFigures, groupInput, membersOf, periodFigures } from "./figures.ts";

const member = z.object({
  validator_index: integer,
  group: z.string(),
  status: z.enum(VALIDATOR_STATUSES),
  balance: gwei,
  ...periodFigures.shape,
});
export type MemberFigures = z.infer<typeof member>;

export const membersProcedure = indexProcedure
  .meta(rest("/v1/dashboards/{dashboard_id}/validators", "A dashboard's validators over one period"))
  .meta({ cost: 5, csv: true })
  .input(
    z.object({
      ...groupInput.shape,
      ...pageInput().shape,
      period: z.enum(PERIODS).default("week"),
      order: z
        .enum(["index", "worst"])
        .default("index")
        .describe("`worst` lists those that fell short, by the share of their ideal that they missed, proposals too."),
    }),
  )
  .output(pageOf(member))
  .query(async ({ ctx: { view }, input }) => {
    const { members, periods, standings } = await findFigures(view, input.dashboard_id);
    const { table } = periods[input.period];
    let indices = membersOf(members, input.group);
    if (input.order === "worst") {
      indices = indices
        .map((validator) => {
          const possible = table.get(validator, "ideal") + table.get(validator, "proposalsLoss");
          return { validator, shortfall: (possible - table.get(validator, "income")) / Math.max(1, possible) };
        })
        .filter(({ shortfall }) => shortfall > 0)
        .sort((a, b) => b.shortfall - a.shortfall)
        .map(({ validator }) => validator);
    }
    // The list is in memory, so the cursor is a place in it.
    const { cursor = 0, limit } = input;
    return {
      data: indices.slice(cursor, cursor + limit).map((validator) => {
        const sums = table.sum([validator]);
        return {
          validator_index: validator,
          group: required(members.labelOf.get(validator), "a member's label"),
          status: required(standings.get(validator), "a member's record").status,
          balance: String(sums.balance),
          ...describeSums(view, sums),
        };
      }),
      next_cursor: cursor + limit < indices.length ? String(cursor + limit) : null,
    };
  });
