import type { Database, Queries } from "../../core/db/client.ts";
import type { Logger } from "../../core/log.ts";
import type { DeliveryFailure } from "../../core/monitor/alerts/failure.ts";
import { send } from "../../core/monitor/alerts/send.ts";
import type { AlertSettings } from "../../core/monitor/alerts/settings.ts";
import { readAdminTargets, TRIAL } from "../../core/monitor/alerts/stored.ts";
import type { Target } from "../../core/monitor/alerts/targets.ts";

const GIVE_UP_MS = 86_400_000;
/**
 * A delivery to an unknown target is retried, as another monitor may have read a new target from the alerts file before
 * this one.
 */
const ATTEMPTS_WITHOUT_TARGET = 4;
const HISTORY_MS = 90 * 86_400_000;

async function readTargets(db: Queries, settings: AlertSettings): Promise<Target[]> {
  return [...settings.targets, ...(await readAdminTargets(db))];
}

/** Creates a delivery of each new alert for each target that subscribes to its kind. */
export async function dispatch(db: Database, settings: AlertSettings): Promise<void> {
  if (!(await db.alert.findFirst({ where: { dispatched: false }, select: { id: true } }))) return;
  await db.$transaction(async (tx) => {
    const alerts = await tx.alert.updateManyAndReturn({
      where: { dispatched: false },
      data: { dispatched: true },
      select: { id: true, kind: true },
    });
    const targets = await readTargets(tx, settings);
    const data = alerts.flatMap(({ id, kind }) =>
      targets
        .filter(({ kinds }) => kind === TRIAL.kind || !kinds || kinds.some((wanted) => wanted === kind))
        .map(({ name }) => ({ alertId: id, target: name })),
    );
    await tx.alertDelivery.createMany({ data, skipDuplicates: true });
    await tx.alert.deleteMany({ where: { dispatched: true, createdAt: { lt: new Date(Date.now() - HISTORY_MS) } } });
  });
}

/**
 * Each target's oldest pending delivery, so that a correction or a recovery never overtakes its alert. Slashings are
 * queued separately, so that they never wait behind other alerts.
 */
export async function dueDeliveries(db: Queries): Promise<number[]> {
  const rows = await db.$queryRaw<{ id: number }[]>`
    SELECT DISTINCT ON (target, kind = 'slashed') d.id FROM alert_deliveries d JOIN alerts a ON a.id = alert_id
    WHERE state = 'pending' ORDER BY target, kind = 'slashed', alert_id`;
  return rows.map(({ id }) => id);
}

/** Makes one attempt, and records it. Returns the failure if another attempt should follow. */
export function deliver(
  db: Database,
  log: Logger,
  settings: AlertSettings,
  id: number,
): Promise<DeliveryFailure | null> {
  return db.$transaction(async (tx) => {
    // The lock is held while sending, so a job that the queue hands out twice is still sent once.
    const locked = await tx.$queryRaw<unknown[]>`
      SELECT id FROM alert_deliveries WHERE id = ${id} AND state = 'pending' FOR UPDATE SKIP LOCKED`;
    if (locked.length === 0) return null;
    const {
      alert,
      target: name,
      attempts,
    } = await tx.alertDelivery.findUniqueOrThrow({
      where: { id },
      include: { alert: { include: { corrects: { select: { uuid: true } } } } },
    });
    const target = (await readTargets(tx, settings)).find((each) => each.name === name);
    const link = settings.explorer_url && `${settings.explorer_url.replace(/\/$/, "")}/alerts`;
    const failure = target
      ? await send(target, { ...alert, corrects: alert.corrects?.uuid ?? null, link })
      : { reason: "there is no such target any more", isFinal: attempts + 1 >= ATTEMPTS_WITHOUT_TARGET };

    const givesUp = failure?.isFinal || Date.now() - alert.createdAt.getTime() > GIVE_UP_MS;
    const state = !failure ? "sent" : givesUp ? "failed" : "pending";
    await tx.alertDelivery.update({
      where: { id },
      data: { state, attempts: attempts + 1, lastError: failure?.reason },
    });
    if (failure && (givesUp || attempts === 0)) {
      log.warn(`cannot send an alert to ${name}: ${failure.reason}; ${givesUp ? "giving up" : "trying again"}`);
    }
    return state === "pending" ? failure : null;
  });
}
