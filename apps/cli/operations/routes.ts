import type { RequestListener } from "node:http";
import { AggregatorRegistry, Gauge, Registry } from "prom-client";
import { bearsToken } from "../../../core/bearer.ts";
import type { Database } from "../../../core/db/client.ts";
import { describeError } from "../../../core/errors.ts";
import { ON_CANONICAL_CHAIN } from "../../../core/index/canonical.ts";
import { readNotices, STALE_SECONDS } from "../../../core/index/processes.ts";
import { type IndexView, loadView } from "../../../core/index/view.ts";
import type { Logger } from "../../../core/log.ts";
import { NOTICE_TOPICS } from "../../../core/notices.ts";

type Answer = [status: number, body: string];

const ROUTES = new Map<string, (db: Database, query: URLSearchParams) => Promise<Answer>>([
  ["/healthz", async () => [200, "ok\n"]],
  ["/readyz", readiness],
  ["/metrics", async (db) => [200, await renderMetrics(db)]],
]);

/** Answers probes and scrapes, which should not depend on the explorer's framework, and passes all else on to it. */
export function withOperationsRoutes(
  explorer: RequestListener,
  { db, log, metricsToken }: { db: Database; log: Logger; metricsToken: string | undefined },
): RequestListener {
  return async (request, response) => {
    const [path = "", query] = request.url?.split("?") ?? [];
    const route = ROUTES.get(path);
    if (!route) return explorer(request, response);
    if (path === "/metrics" && metricsToken && !bearsToken(request.headers.authorization, metricsToken)) {
      return void response.writeHead(401, { "www-authenticate": "Bearer" }).end("this needs the --metrics-token\n");
    }
    const [status, body] = await route(db, new URLSearchParams(query)).catch((error): Answer => {
      log.warn(`${path} cannot read the database: ${describeError(error)}`);
      return [503, "the database cannot be read\n"];
    });
    const type = path === "/metrics" && status === 200 ? Registry.PROMETHEUS_CONTENT_TYPE : "text/plain; charset=utf-8";
    response.writeHead(status, { "content-type": type, "cache-control": "no-store" }).end(body);
  };
}

async function readiness(db: Database, query: URLSearchParams): Promise<Answer> {
  const limit = query.get("max_lag_slots");
  if (limit !== null && !/^\d+$/.test(limit)) return [400, "max_lag_slots must be a whole number\n"];
  const view = await loadView(db);
  if (!view) return [503, "nothing is indexed yet\n"];
  const lag = headLag(view);
  return limit !== null && lag > Number(limit) ? [503, `the head is ${lag} slots behind the clock\n`] : [200, "ok\n"];
}

function headLag({ spec, head }: IndexView): number {
  return Math.max(0, spec.slotAt(Date.now() / 1000) - head.slot);
}

async function renderMetrics(db: Database): Promise<string> {
  const processes = await db.$queryRaw<{ metrics: object[] }[]>`
    SELECT metrics FROM process_metrics WHERE updated_at > now() - ${STALE_SECONDS} * interval '1 second'`;
  const registry = AggregatorRegistry.aggregate(processes.map(({ metrics }) => metrics));
  const gauge = (name: string, help: string, value: number) =>
    new Gauge({ name: `slotwatch_${name}`, help, registers: [registry] }).set(value);

  gauge("failing_jobs", "Jobs whose last attempt failed", await db.failingJob.count());
  const unexplained = await db.ledgerEntry.count({ where: { kind: "unexplained", ...ON_CANONICAL_CHAIN } });
  gauge("unexplained_entries", "Balance changes that the ledger could not explain", unexplained);
  const shown = new Set((await readNotices(db)).map(({ topic }) => topic));
  const help = "1 while the status has a notice on this topic";
  const notice = new Gauge({ name: "slotwatch_notice", help, labelNames: ["topic"], registers: [registry] });
  for (const topic of NOTICE_TOPICS) notice.set({ topic }, Number(shown.has(topic)));
  const view = await loadView(db);
  if (view) {
    gauge("head_slot", "The slot of the indexed head", view.head.slot);
    gauge("head_lag_slots", "How far the indexed head is behind the wall clock", headLag(view));
    gauge("finalized_epoch", "The latest finalized epoch", view.head.finalizedEpoch);
  }
  return registry.metrics();
}
