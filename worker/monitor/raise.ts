import type { Row } from "../../core/db/client.ts";
import type { IndexView } from "../../core/index/view.ts";
import type { AlertEvent, AlertKind } from "../../core/monitor/alerts/events.ts";
import { eventOf } from "./findings.ts";
import { describeEvents } from "./wording.ts";

export interface Raised {
  kind: AlertKind;
  title: string;
  text: string;
  events: readonly AlertEvent[];
}

/** A message carries this many events, and says how many there were. */
const MOST_EVENTS = 10_000;

/**
 * A block holds at most 16 exits, so a mass exit spans many blocks. Alerts of these kinds are held until no more
 * arrive, up to a limit, and sent as one.
 */
const GATHERED: readonly string[] = ["exit", "withdrawal_request", "consolidation_request", "credential_change"];
export const GATHER_SLOTS = { quiet: 4, most: 256 };

export async function raise(view: IndexView, kind: AlertKind, events: readonly AlertEvent[], correctsId?: number) {
  const { db, spec } = view;
  const described = describeEvents(spec, kind, events);
  const warning = kind === "slashed" ? "\nThe evidence stays valid, and any later block can include it." : "";
  const title = `[${spec.constants.CONFIG_NAME}] ${correctsId ? "Correction of: " : ""}${described.title}`;
  const text = correctsId ? `After a reorg, this no longer holds:\n${described.text}${warning}` : described.text;
  const { id } = await db.alert.create({
    data: { kind, correctsId, title, text, events: events.slice(0, MOST_EVENTS), eventCount: events.length },
    select: { id: true },
  });
  return { id, kind, title, text, events };
}

/** A correction for each message that told of these findings. Those still held back need none. */
export async function raiseCorrections(view: IndexView, undone: readonly Row.Finding[]): Promise<Raised[]> {
  const raised: Raised[] = [];
  for (const [alertId, findings] of Map.groupBy(undone, (finding) => finding.alertId)) {
    const events = findings.map(eventOf);
    if (alertId !== null && events[0]) raised.push(await raise(view, events[0].kind, events, alertId));
  }
  return raised;
}

/** Makes messages of the findings that have none, oldest first. With `headIsIdle`, no more are about to come. */
export async function raiseFindings(view: IndexView, { headIsIdle }: { headIsIdle: boolean }): Promise<Raised[]> {
  const { db, head } = view;
  const waiting = await db.finding.findMany({ where: { alertId: null }, orderBy: [{ slot: "asc" }, { id: "asc" }] });
  // Events that start or end an incident are grouped by slot too, so that they stay in order when many epochs are
  // checked at once.
  const messageOf = ({ kind, slot }: Row.Finding) =>
    GATHERED.includes(kind) || kind.startsWith("proposal_") ? kind : `${kind} ${slot}`;

  const raised: Raised[] = [];
  for (const findings of Map.groupBy(waiting, messageOf).values()) {
    const [first, last] = [findings[0], findings.at(-1)];
    if (!first || !last) continue;
    const mayGoOn = head.slot - last.slot < GATHER_SLOTS.quiet && head.slot - first.slot < GATHER_SLOTS.most;
    if (GATHERED.includes(first.kind) && mayGoOn && !headIsIdle) continue;
    const alert = await raise(view, eventOf(first).kind, findings.map(eventOf));
    const slot = { gte: first.slot, lte: last.slot };
    await db.finding.updateMany({ where: { alertId: null, kind: first.kind, slot }, data: { alertId: alert.id } });
    raised.push(alert);
  }
  return raised;
}
