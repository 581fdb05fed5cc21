import { z } from "zod";
import { indexProcedure, rest, router } from "../trpc.ts";
import { alertsRouter } from "./alerts.ts";
import { dutiesProcedure, missesProcedure } from "./duties.ts";
import { dashboardInput, findList, listAsText } from "./lists.ts";
import { membersProcedure } from "./members.ts";
import { overviewProcedure } from "./overview.ts";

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
