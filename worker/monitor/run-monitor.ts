import { setTimeout as sleep } from "node:timers/promises";
import type { Logger } from "../../core/log.ts";
import type { AlertSettings } from "../../core/monitor/alerts/settings.ts";
import { formatRange, toRanges, type ValidatorList } from "../../core/monitor/list/list.ts";
import { setWatchedList } from "../../core/monitor/watched.ts";
import { AlertQueue } from "../../core/queue/alert-queue.ts";
import { type RoleDependencies, type ServerUrls, waitForChain } from "../../core/queue/serve-queue.ts";
import { retryStorage } from "../../core/retry.ts";
import { checkIndex, startMonitorState } from "./check.ts";
import { deliver, dispatch, dueDeliveries } from "./outbox.ts";
import type { Raised } from "./raise.ts";
import { reportMetrics } from "./report-metrics.ts";
import { Watch } from "./watch.ts";

export interface MonitorOptions extends ServerUrls {
  /** The current contents of the monitor's files. Each function returns the same object until its file changes. */
  list(): ValidatorList | null;
  settings(): AlertSettings;
  trackingThreshold: number;
}

const TICK_MS = 500;
/** Metrics take no more than a tenth of the time, however long the list. */
const METRICS_REST = 9;

/** Raises alerts, sends them and keeps the metrics, until `signal` ends it. Any number of these may run. */
export async function runMonitor(options: MonitorOptions, dependencies: RoleDependencies): Promise<void> {
  const { db, log, signal } = dependencies;
  const repeat = async (task: () => Promise<unknown>, rest = 0) => {
    for (let pause = 0; await sleep(pause, true, { signal }).catch(() => false); ) {
      const start = Date.now();
      await retryStorage(task, dependencies);
      pause = Math.max(TICK_MS, Math.min(60_000, rest * (Date.now() - start)));
    }
  };

  let shared: { list?: ValidatorList | null; settings?: AlertSettings } = {};
  const shareFiles = async () => {
    const [list, settings] = [options.list(), options.settings()];
    if (list !== shared.list) await setWatchedList(db, "file", list);
    if (settings !== shared.settings) {
      const fileTargets = settings.targets.map(({ name, type, kinds }) => ({ name, type, kinds }));
      await db.monitorState.updateMany({ data: { fileTargets } });
    }
    shared = { list, settings };
  };
  await retryStorage(() => startMonitorState(db).then(shareFiles), dependencies);

  const { indexId } = await waitForChain(dependencies);
  await using queue = new AlertQueue({ ...options, indexId }, log);
  // Postgres is the record: whatever the queue has lost is added again.
  const queueDeliveries = async () => queue.add(await dueDeliveries(db));
  const deliverAndGoOn = async (id: number) => {
    const failure = await deliver(db, log, options.settings(), id);
    if (!failure) await queueDeliveries();
    return failure;
  };
  await retryStorage(() => queue.consume(deliverAndGoOn), dependencies);

  const [watch, startedAt] = [new Watch(log), Date.now()];
  const check = async () => {
    await shareFiles();
    const settings = options.settings();
    for (const alert of await checkIndex(db, { settings, watch, uptimeMs: Date.now() - startedAt }))
      logAlert(log, alert);
    await dispatch(db, settings);
  };
  await Promise.all([
    repeat(check),
    repeat(queueDeliveries),
    repeat(reportMetrics(db, watch, options.trackingThreshold), METRICS_REST),
  ]);
}

/** Exits and slashings are logged in full, however many validators there are. */
function logAlert(log: Logger, { kind, title, text, events }: Raised): void {
  if (kind === "slashed" || kind === "exit") {
    const validators = toRanges(events.flatMap(({ validator }) => validator ?? [])).map(formatRange);
    log.warn({ validators: validators.join() }, title);
  } else {
    log.info(`${title}. ${text.replaceAll("\n", " ")}`);
  }
}
