import { randomUUID } from "node:crypto";
import { UserError } from "../../../core/errors.ts";
import { send } from "../../../core/monitor/alerts/send.ts";
import { readAdminTargets, TRIAL } from "../../../core/monitor/alerts/stored.ts";
import type { TrialFlags } from "../flags/monitor.ts";
import type { StorageFlags } from "../flags/storage.ts";
import { withCurrentDatabase } from "../maintenance/attach.ts";
import { readAlertsFile } from "./files.ts";

/** Sends a test alert to each target directly, so no slotwatch need be running and failures are reported at once. */
export async function sendTrial(flags: TrialFlags & StorageFlags): Promise<void> {
  const all = flags.alertsFile
    ? (await readAlertsFile(flags.alertsFile)).targets
    : await withCurrentDatabase(flags, readAdminTargets).catch((error) => {
        throw error instanceof UserError ? new UserError(`no --alerts-file is given, and ${error.message}`) : error;
      });
  if (all.length === 0) throw new UserError("there is no target; list one under `targets` in --alerts-file");
  const targets = all.filter(({ name }) => name === (flags.target ?? name));
  if (targets.length === 0) throw new UserError(`--target must be one of: ${all.map(({ name }) => name).join(", ")}`);

  const message = { ...TRIAL, uuid: randomUUID(), createdAt: new Date(), corrects: null, link: undefined };
  const failures = await Promise.all(targets.map((target) => send(target, message)));
  targets.forEach(({ name, type }, position) => {
    console.log(`${name} (${type}): ${failures[position] ? `failed: ${failures[position].reason}` : "sent"}`);
  });
  const failed = failures.filter(Boolean).length;
  if (failed > 0) throw new UserError(`${failed} of ${targets.length} targets did not take the trial`);
}
