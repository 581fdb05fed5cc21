import { toHex } from "../../core/bytes.ts";
import type { Queries, Row } from "../../core/db/client.ts";
import type { IndexView } from "../../core/index/view.ts";
import type { WorkerContext } from "../context.ts";
import { changeCanonical } from "./change-canonical.ts";
import { findRoute, type Route } from "./find-route.ts";
import { followRoute } from "./follow-route.ts";
import { placePayloads } from "./place-payloads.ts";
import { reconcile } from "./reconcile.ts";
import { refreshStatistics } from "./statistics.ts";

/**
 * Moves the index to the newest announced head whose data is complete. Every job ends with this, so whichever job
 * completes the data also makes it visible. Returns the head, or null if there was nothing to do.
 */
export async function advance(context: WorkerContext): Promise<Row.Head | null> {
  if (!(await hasWork(context.db))) return null;
  return changeCanonical(context.db, async (tx, view) => {
    if (!view) return null;
    await placePayloads(view);
    const announced = await tx.pendingHead.findMany({
      where: { sequence: { gt: view.head.sequence } },
      orderBy: { sequence: "desc" },
    });
    const reached = announced.length > 0 ? await moveHead(context, view, announced) : null;
    const head = reached ? await tx.head.update({ where: { id: 1 }, data: reached }) : view.head;
    await tx.pendingHead.deleteMany({ where: { sequence: { lte: head.sequence } } });
    // Pending blocks before the head's range belong to a backfill in progress, and must not be marked as orphaned.
    const slot = { gte: view.coverage.blocks.at(-1)?.firstSlot ?? 0, lte: head.latestSlot };
    await tx.block.updateMany({ where: { status: "pending", slot }, data: { status: "orphaned" } });
    return head;
  });
}

/** Each job commits before it asks, so of two jobs that race, at least one sees the work of both. */
async function hasWork(db: Queries): Promise<boolean> {
  const [row] = await db.$queryRaw<{ found: boolean }[]>`
    SELECT EXISTS (SELECT FROM pending_heads) OR EXISTS (
      SELECT FROM pending_payloads WHERE (SELECT true FROM blocks WHERE root = block_root)
    ) OR EXISTS (
      SELECT FROM blocks WHERE status = 'pending'
        AND slot BETWEEN (SELECT max(first_slot) FROM coverage WHERE kind = 'blocks') AND (SELECT latest_slot FROM head)
    ) AS found`;
  return row?.found === true;
}

async function moveHead({ log }: WorkerContext, view: IndexView, announced: readonly Row.PendingHead[]) {
  const route = await findRoute(view, announced);
  if (!route) return null;
  const { head } = route;
  const unwound = await followRoute(view, route);
  await reconcile(view, route.epochIds, log);

  for (const kind of ["blocks", "rewards"] as const) {
    const firstSlot = view.coverage[kind].at(-1)?.firstSlot ?? 0;
    await view.db.coverage.updateMany({
      where: { kind, firstSlot },
      data: { lastSlot: Math.max(firstSlot, head.slot) },
    });
  }
  // The head's own epoch has no statistics yet, so most steps change none.
  const [fromEpoch, headEpoch] = [view.spec.epochOf(route.forkSlot), view.spec.epochOf(head.slot)];
  const toEpoch = Math.max(headEpoch, view.spec.epochOf(view.head.slot));
  if (fromEpoch < toEpoch) await refreshStatistics(view, { fromEpoch, toEpoch }, headEpoch);

  if (unwound > 0) {
    log.info(`reorg: ${unwound} blocks after slot ${route.forkSlot} are orphaned by ${toHex(head.root)}`);
    await recordReorg(view, route, unwound);
  }
  // A node that has just restarted may not have seen the latest checkpoints proven again.
  return {
    ...head,
    justifiedEpoch: Math.max(head.justifiedEpoch, view.head.justifiedEpoch),
    finalizedEpoch: Math.max(head.finalizedEpoch, view.head.finalizedEpoch),
  };
}

/** Not if the head only moved back to an ancestor, as it may after the node restarts: that is no reorg. */
async function recordReorg({ db, head: old }: IndexView, { head, forkSlot, blocks }: Route, depth: number) {
  if (blocks.length === 0) return;
  const heads = { oldSlot: old.slot, oldRoot: old.root, newSlot: head.slot, newRoot: head.root };
  await db.reorg.createMany({ data: { forkSlot, depth, ...heads } });
}
