import { z } from "zod";
import { alertsRouter } from "../monitor/alerts.ts";
import { dutiesProcedure, missesProcedure } from "../monitor/duties.ts";
import { dashboardInput, findList, listAsText } from "../monitor/lists.ts";
import { membersProcedure } from "../monitor/members.ts";
import { overviewProcedure } from "../monitor/overview.ts";
import { indexProcedure, rest, router } from "../trpc.ts";

export const monitorRouter = router({
  overview: overviewProcedure,
  validators: membersProcedure,
  duties: dutiesProcedure,
  misses: missesProcedure,
  list: indexProcedure
    .meta({
      ...rest("/v1/dashboards/{dashboard_id}/list", "A dashboard's list, as text that makes it again"),
      cost: 20,
    })
    .input(dashboardInput)
    .output(z.object({ text: z.string() }))
    .query(async ({ ctx: { view }, input }) => ({ text: listAsText(await findList(view, input.dashboard_id)) })),
  alerts: alertsRouter,
});
