import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { Database } from "../../../core/db/client.ts";
import { describeError } from "../../../core/errors.ts";
import { STALE_SECONDS } from "../../../core/index/processes.ts";
import type { Logger } from "../../../core/log.ts";
import { PROCESS_NAME, registry } from "../../../core/metrics.ts";
import { currentNotices, noticeEvents, relayedNotices } from "../../../core/notices.ts";

const REPORT_MS = 2000;

/** Copies this process's metrics and notices to Postgres, where any web process finds them, until `signal` ends it. */
export async function reportProcess(db: Database, log: Logger, signal: AbortSignal): Promise<void> {
  const logFailure = (error: unknown) => log.debug(`cannot report metrics and notices: ${describeError(error)}`);
  while (!signal.aborted) {
    const due = new AbortController();
    const options = { signal: AbortSignal.any([signal, due.signal]), ref: false };
    const next = Promise.race([once(noticeEvents, "change", options), sleep(REPORT_MS, null, options)]).catch(() => {});
    await report(db).catch(logFailure);
    await next;
    due.abort();
  }
  await db.processMetrics.deleteMany({ where: { process: PROCESS_NAME } }).catch(logFailure);
}

async function report(db: Database): Promise<void> {
  const metrics = JSON.stringify(await registry.getMetricsAsJSON());
  // The supervisor has no connection of its own.
  const notices = JSON.stringify({ process: relayedNotices().process, ...currentNotices() });
  // By the database's clock, so that machines whose clocks differ agree on what is stale.
  await db.$executeRaw`
    WITH gone AS (
      DELETE FROM process_metrics
      WHERE updated_at < now() - ${STALE_SECONDS} * interval '1 second' AND process <> ${PROCESS_NAME}
    )
    INSERT INTO process_metrics (process, metrics, notices, updated_at)
    VALUES (${PROCESS_NAME}, ${metrics}::jsonb, ${notices}::jsonb, now())
    ON CONFLICT (process) DO UPDATE
    SET metrics = excluded.metrics, notices = excluded.notices, updated_at = excluded.updated_at`;
}
