import { DEFAULT_SETTINGS } from "../../../core/monitor/alerts/settings.ts";
import type { ServerUrls } from "../../../core/queue/serve-queue.ts";
import { runMonitor } from "../../../worker/monitor/run-monitor.ts";
import { readAlertsFile, readListFile } from "../monitor/files.ts";
import { followFile } from "../monitor/follow-file.ts";
import type { RoleContext } from "./context.ts";
import { connectRole } from "./dependencies.ts";

export interface MonitorSettings extends ServerUrls {
  listFile?: string | undefined;
  alertsFile?: string | undefined;
  trackingThreshold: number;
}

export async function run({ listFile, alertsFile, ...rest }: MonitorSettings, context: RoleContext): Promise<void> {
  const readList = async (path: string) => {
    const { list, notes } = await readListFile(path);
    for (const note of notes) context.log.warn(`${path}: ${note}`);
    return list;
  };
  const list = listFile ? await followFile(listFile, readList, context) : () => null;
  const settings = alertsFile ? await followFile(alertsFile, readAlertsFile, context) : () => DEFAULT_SETTINGS;
  return runMonitor({ ...rest, list, settings }, connectRole(rest.databaseUrl, 8, context));
}
