import { setTimeout as sleep } from "node:timers/promises";
import type { Database } from "../../../core/db/client.ts";
import { describeError } from "../../../core/errors.ts";
import type { Logger } from "../../../core/log.ts";
import { PROCESS_NAME, registry } from "../../../core/metrics.ts";

const SHARE_MS = 2000;
/** A process that has said nothing for this long is taken to be gone. */
export const STALE_SECONDS = 60;

/** Copies this process's metrics to Postgres, where any web process finds them, until `signal` ends it. */
export async function shareMetrics(db: Database, log: Logger, signal: AbortSignal): Promise<void> {
  while (await sleep(SHARE_MS, true, { signal, ref: false }).catch(() => false)) {
    const metrics = JSON.stringify(await registry.getMetricsAsJSON());
    // By the database's clock, so that machines whose clocks differ agree on what is stale.
    await db.$executeRaw`
      WITH gone AS (DELETE FROM process_metrics WHERE updated_at < now() - ${STALE_SECONDS} * interval '1 second' AND process <> ${PROCESS_NAME})
      INSERT INTO process_metrics (process, metrics, updated_at) VALUES (${PROCESS_NAME}, ${metrics}::jsonb, now())
      ON CONFLICT (process) DO UPDATE SET metrics = excluded.metrics, updated_at = excluded.updated_at`.catch((error) =>
      log.debug(`cannot share metrics: ${describeError(error)}`),
    );
  }
}
