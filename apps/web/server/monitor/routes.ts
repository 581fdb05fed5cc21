import { CSV_CONTENT_TYPE } from "@core/csv.ts";
import { UserError } from "@core/errors.ts";
import { parseList } from "@core/monitor/list/parse-list.ts";
import { resolveList, withIndices } from "@core/monitor/list/resolve-list.ts";
import { type ReadSnapshot, utcDaysOf } from "@core/monitor/report/local-days.ts";
import { REPORT_FORMATS, writeReport } from "@core/monitor/report/report.ts";
import { TimeZone } from "@core/monitor/report/time-zone.ts";
import { z } from "zod";
import { readSnapshot } from "../database.ts";
import { badRequest, reportFault, requireView } from "../errors.ts";
import { downloadHeaders } from "../http/download.ts";
import type { Route } from "../http/route.ts";
import { charge } from "../http/visit.ts";
import { dateSpan } from "../schemas/days.ts";
import { groupInput, membersOf } from "./figures.ts";
import { findMembers, saveList } from "./lists.ts";

/** Holds 100,000 public keys with labels. */
const MAX_UPLOAD_BYTES = 16 * 2 ** 20;
const UPLOAD_BYTES_PER_UNIT = 16_384;
/** Past this, a report is for the command line. */
const MAX_REPORT_ROWS = 4_000_000;
const REPORT_ROWS_PER_UNIT = 2000;

const read: ReadSnapshot = (answer) => readSnapshot((view) => answer(requireView(view)));

/** What the command would print as its reason for failing is a bad request here. */
function refusing(answer: Route["answer"]): Route["answer"] {
  return (request, parameters) =>
    answer(request, parameters).catch((error) => {
      throw error instanceof UserError ? badRequest(error.message) : error;
    });
}

export interface Created {
  dashboard_id: string;
  validators: number;
  not_on_chain: number;
  notes: string[];
}

async function createDashboard(request: Request): Promise<Response> {
  const bytes = await request.bytes();
  await charge(Math.floor(bytes.length / UPLOAD_BYTES_PER_UNIT));
  const parsed = parseList(bytes);
  const { list, members } = await read(async ({ db }) => {
    const list = await withIndices(db, parsed.list);
    return { list, members: await resolveList(db, list) };
  });
  const created: Created = {
    dashboard_id: await saveList(list),
    validators: members.indices.length,
    not_on_chain: members.pending.length,
    notes: parsed.notes,
  };
  return Response.json(created, { status: 201, headers: { location: `/dashboard/${created.dashboard_id}` } });
}

const reportInput = z.object({
  ...groupInput.shape,
  ...dateSpan.partial().shape,
  format: z.enum(REPORT_FORMATS).default("csv"),
  time_zone: z.string().max(64).default("UTC"),
});

async function exportReport(request: Request, parameters: object): Promise<Response> {
  // A form sends its empty fields too.
  const query = [...new URL(request.url).searchParams].filter(([, value]) => value !== "");
  const { data: input, error } = reportInput.safeParse({ ...Object.fromEntries(query), ...parameters });
  if (!input) throw badRequest(error.issues.map(({ path, message }) => `${path.join(".")}: ${message}`).join("; "));
  const { format, from_date: fromDate, to_date: toDate } = input;
  const options = { format, zone: new TimeZone(input.time_zone), fromDate, toDate };

  const { members, rows } = await read(async (view) => {
    const all = await findMembers(view, input.dashboard_id);
    const indices = membersOf(all, input.group);
    const { fromDay, toDay } = utcDaysOf(view, options);
    return { members: { ...all, indices }, rows: indices.length * (toDay - fromDay + 1) };
  });
  if (rows > MAX_REPORT_ROWS) {
    throw badRequest(
      `This would be over ${MAX_REPORT_ROWS.toLocaleString("en-US")} rows. Choose fewer days, or use slotwatch export.`,
    );
  }
  const headers = downloadHeaders(
    `consensus-income.${format}`,
    format === "csv" ? CSV_CONTENT_TYPE : "application/json",
  );
  // The page asks this first, to show a refusal in place.
  if (new URL(request.url).searchParams.has("check")) return Response.json({ most_rows: rows });
  await charge(Math.floor(rows / REPORT_ROWS_PER_UNIT));

  const parts = writeReport(read, members, options);
  const body = new ReadableStream<Uint8Array>({
    async pull(stream) {
      try {
        const { done, value } = await parts.next();
        if (done) stream.close();
        else stream.enqueue(Buffer.from(value));
      } catch (fault) {
        // The connection breaks, so that half a report never passes for a whole one.
        if (stream.desiredSize) reportFault(fault);
        stream.error(fault);
      }
    },
    cancel: async () => void (await parts.return(undefined)),
  });
  return new Response(body, { headers });
}

export const dashboardRoutes: Route[] = [
  {
    method: "POST",
    path: "/api/v1/dashboards",
    summary: "Make a dashboard of the list of validators that the body holds, as text or as a file",
    cost: 50,
    maxBodyBytes: MAX_UPLOAD_BYTES,
    answer: refusing(createDashboard),
  },
  {
    method: "GET",
    path: "/api/v1/dashboards/{dashboard_id}/export",
    summary:
      "A dashboard's daily statements, without tips and MEV. Takes format, time_zone, from_date, to_date and group",
    cost: 50,
    answer: refusing(exportReport),
  },
];
