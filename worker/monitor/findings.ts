import { toHex } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import type { Queries, Row } from "../../core/db/client.ts";
import type { IndexView } from "../../core/index/view.ts";
import type { AlertEvent } from "../../core/monitor/alerts/events.ts";
import { insertInSlices } from "../write/insert-rows.ts";
import type { Watched } from "./watch.ts";

export function eventOf(finding: Row.Finding): AlertEvent {
  return finding.event as AlertEvent;
}

/**
 * Identifies an event across branches: an exit that a reorg moves to another block keeps its key, and is not reported
 * again.
 */
function keyOf({ kind, validator, group, slot, duty_slot, amount, address }: AlertEvent): string {
  if (kind.startsWith("proposal_")) return [kind, validator, duty_slot ?? slot].join();
  return [kind, validator ?? group, amount, address].join();
}

async function addFindings(db: Queries, { labelOf }: Watched, events: readonly AlertEvent[]): Promise<void> {
  const data = events.map((event) => {
    const group = event.group ?? labelOf.get(event.validator ?? -1);
    return { kind: event.kind, slot: event.slot, event: { ...event, group } };
  });
  await insertInSlices(db, "findings", data);
}

/**
 * Replaces the stored findings of the slots after `after` with `events`. Returns the earlier ones that no longer hold.
 */
export async function replaceFindings(
  { db, head }: IndexView,
  watched: Watched,
  after: Slot,
  events: readonly AlertEvent[],
): Promise<Row.Finding[]> {
  const earlier = await db.finding.findMany({ where: { slot: { gt: after }, kind: { not: "slashed" } } });
  const unmatched = Map.groupBy(earlier, (finding) => keyOf(eventOf(finding)));
  const news: AlertEvent[] = [];
  for (const event of events) {
    const same = unmatched.get(keyOf(event))?.shift();
    if (same && same.slot !== event.slot)
      await db.finding.update({ where: { id: same.id }, data: { slot: event.slot } });
    if (!same && (event.duty_slot ?? Number.POSITIVE_INFINITY) > head.slot) news.push(event);
  }
  const gone = [...unmatched.values()].flat();
  // As one parameter, where `deleteMany` would take one for each.
  if (gone.length > 0) await db.$executeRaw`DELETE FROM findings WHERE id = ANY(${gone.map(({ id }) => id)}::bigint[])`;
  await addFindings(db, watched, news);
  // A finding that is gone only because its validator is no longer watched needs no correction.
  return gone.filter((finding) => {
    const { validator } = eventOf(finding);
    return validator === undefined || watched.validators.has(validator);
  });
}

/**
 * A slashing counts in any verified block after `after`, before fork choice has weighed it.
 * Returns the findings of those whose blocks are all orphaned by now.
 */
export async function findSlashings({ db }: IndexView, watched: Watched, after: Slot): Promise<Row.Finding[]> {
  const all = await db.slashing.findMany({
    where: { slot: { gt: after } },
    select: { validator: true, slot: true, blockRoot: true, block: { select: { status: true } } },
    orderBy: [{ slot: "asc" }, { validator: "asc" }],
  });
  const seen = Map.groupBy(
    all.filter(({ validator }) => watched.validators.has(validator)),
    ({ validator }) => validator,
  );
  if (seen.size === 0) return [];
  const earlier = await db.finding.findMany({ where: { kind: "slashed" }, orderBy: { id: "asc" } });
  const latestOf = new Map(earlier.map((finding) => [eventOf(finding).validator, finding]));

  const news: AlertEvent[] = [];
  const undone: Row.Finding[] = [];
  for (const [validator, slashings] of seen) {
    const finding = latestOf.get(validator);
    const standing = slashings.find(({ block }) => block.status !== "orphaned");
    const shown = standing ?? slashings[0];
    if (shown && (!finding || (finding.undone && standing))) {
      news.push({ kind: "slashed", slot: shown.slot, validator, block_root: toHex(shown.blockRoot) });
    } else if (finding) {
      // The finding takes the latest slot of any block with this slashing. If it were pruned before that block, the
      // alert would be raised again.
      const data = { undone: !standing, slot: Math.max(...slashings.map(({ slot }) => slot)) };
      if (data.undone && !finding.undone) undone.push(finding);
      if (data.undone !== finding.undone || data.slot > finding.slot) {
        await db.finding.update({ where: { id: finding.id }, data });
      }
    }
  }
  await addFindings(db, watched, news);
  return undone;
}
