import { z } from "zod";
import { CSV_CONTENT_TYPE } from "../../../../../core/csv.ts";
import { UserError } from "../../../../../core/errors.ts";
import { validatorList } from "../../../../../core/ledger/validator-set.ts";
import { ListError, TooManyValidatorsError } from "../../../../../core/monitor/list/list.ts";
import { withIndices } from "../../../../../core/monitor/list/resolve-list.ts";
import { estimateWork, type ReadSnapshot } from "../../../../../core/monitor/report/local-days.ts";
import { REPORT_FORMATS, writeReport } from "../../../../../core/monitor/report/report.ts";
import { TimeZone } from "../../../../../core/monitor/report/time-zone.ts";
import { readSnapshot } from "../../db/database.ts";
import { downloadHeaders } from "../../http/download.ts";
import { badRequest, requireView } from "../../http/errors.ts";
import { charge } from "../../http/request-context.ts";
import type { ApiContext, Route } from "../../http/route.ts";
import { streamText } from "../../http/streaming.ts";
import { dateSpan } from "../common/days.ts";
import { groupInput, membersOf } from "./figures.ts";
import { findMembers, openList, saveList } from "./lists.ts";

/** Holds 100,000 public keys with labels. */
const MAX_UPLOAD_BYTES = 16 * 2 ** 20;
const UPLOAD_BYTES_PER_UNIT = 16_384;
/** A larger report is refused, and has to be made with `slotwatch export`. */
const MOST_WORK = { rows: 4_000_000, chunkReads: 4_000_000 };
const WORK_PER_UNIT = { rows: 2000, chunkReads: 2000, days: 10 };

const read: ReadSnapshot = (answer) => readSnapshot((view) => answer(requireView(view)));

/** The report code is shared with `slotwatch export`, and throws `UserError` for bad input. */
function userErrorsAs400(handler: Route["handler"]): Route["handler"] {
  return (c) =>
    handler(c).catch((error) => {
      throw error instanceof UserError ? badRequest(error.message) : error;
    });
}

export interface CreatedDashboard {
  dashboard_id: string;
  validators: number;
  not_on_chain: number;
  notes: string[];
}

async function createDashboard(c: ApiContext): Promise<Response> {
  const bytes = await c.req.bytes();
  await charge(Math.floor(bytes.length / UPLOAD_BYTES_PER_UNIT));
  const outcome = await c.env.request.parseListInThread(bytes);
  if ("fault" in outcome) throw new Error(outcome.fault);
  const { list, members } = await read((view) =>
    openList(view, async () => {
      if ("list" in outcome) return withIndices(view.db, outcome.list);
      throw outcome.tooMany ? new TooManyValidatorsError() : new ListError(...outcome.problems);
    }),
  );
  const created: CreatedDashboard = {
    dashboard_id: await saveList(list),
    validators: members.indices.length,
    not_on_chain: members.pending.length,
    notes: "notes" in outcome ? outcome.notes : [],
  };
  return Response.json(created, { status: 201, headers: { location: `/dashboard/${created.dashboard_id}` } });
}

const reportInput = z.object({
  ...groupInput.shape,
  ...dateSpan.partial().shape,
  format: z.enum(REPORT_FORMATS).default("csv"),
  time_zone: z.string().max(64).default("UTC"),
});

async function exportReport(c: ApiContext): Promise<Response> {
  // A form sends its empty fields too.
  const query = [...new URL(c.req.url).searchParams].filter(([, value]) => value !== "");
  const { data: input, error } = reportInput.safeParse({ ...Object.fromEntries(query), ...c.req.param() });
  if (!input) throw badRequest(error.issues.map(({ path, message }) => `${path.join(".")}: ${message}`).join("; "));
  const { format, from_date: fromDate, to_date: toDate } = input;
  const options = { format, zone: new TimeZone(input.time_zone), fromDate, toDate };

  const { members, work } = await read(async (view) => {
    const all = await findMembers(view, input.dashboard_id);
    const indices = membersOf(all, input.group);
    return { members: { ...all, indices }, work: estimateWork(view, validatorList(indices), options) };
  });
  if (work.rows > MOST_WORK.rows) {
    const most = MOST_WORK.rows.toLocaleString("en-US");
    throw badRequest(`This would be over ${most} rows. Choose fewer days, or use slotwatch export.`);
  }
  if (work.chunkReads > MOST_WORK.chunkReads) {
    throw badRequest("This would take too long in that time zone. Choose fewer days or UTC, or use slotwatch export.");
  }
  const headers = downloadHeaders(
    `consensus-income.${format}`,
    format === "csv" ? CSV_CONTENT_TYPE : "application/json",
  );
  // The dashboard page sends `check` before it starts a download, so that it can show a refusal beside the form.
  if (c.req.query("check") !== undefined) return Response.json({ most_rows: work.rows });
  const units =
    work.rows / WORK_PER_UNIT.rows + work.chunkReads / WORK_PER_UNIT.chunkReads + work.days / WORK_PER_UNIT.days;
  // Capped at half the rate limit, so that the largest report can still be paid for.
  await charge(Math.floor(Math.min(units, c.env.request.settings.rateLimit / 2)));
  return streamText(c, writeReport(read, members, options), headers);
}

export const dashboardRoutes: Route[] = [
  {
    method: "POST",
    path: "/api/v1/dashboards",
    summary: "Make a dashboard of the list of validators that the body holds, as text or as a file",
    cost: 50,
    maxBodyBytes: MAX_UPLOAD_BYTES,
    handler: userErrorsAs400(createDashboard),
  },
  {
    method: "GET",
    path: "/api/v1/dashboards/{dashboard_id}/export",
    summary:
      "A dashboard's daily statements, without tips and MEV. Takes format, time_zone, from_date, to_date and group",
    cost: 50,
    handler: userErrorsAs400(exportReport),
  },
];
