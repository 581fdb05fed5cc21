import { toHex } from "../../core/bytes.ts";
import type { Queries, Row } from "../../core/db/client.ts";
import { lockUntilCommit } from "../../core/db/locks.ts";
import { type IndexView, loadView } from "../../core/index/view.ts";
import type { WorkerContext } from "../context.ts";
import { adoptAnchor } from "./adopt-anchor.ts";
import { findRoute } from "./find-route.ts";
import { followRoute } from "./follow-route.ts";
import { reconcile } from "./reconcile.ts";

/**
 * The one step that decides what is canonical. It moves the index to the newest announced head whose data is complete,
 * in one transaction. Every job ends with it, so whichever job completes the data also makes it visible.
 */
export async function advance(context: WorkerContext): Promise<Row.Head | null> {
  if (!(await hasWork(context.db))) return null;
  return context.db.$transaction(async (tx) => {
    await lockUntilCommit(tx, "canonical");
    const view = await loadView(tx);
    const announced = await tx.pendingHead.findMany({ orderBy: { sequence: "desc" } });
    const newer = announced.filter(({ sequence }) => sequence > (view?.head.sequence ?? -1n));
    const reached =
      newer.length === 0 ? null : view ? await moveHead(context, view, newer) : await start(context, tx, newer);
    const head = reached ?? view?.head;
    if (!head) return null;

    if (reached) await tx.head.upsert({ where: { id: 1 }, create: reached, update: reached });
    if (announced.length > 0) await tx.pendingHead.deleteMany({ where: { sequence: { lte: head.sequence } } });
    await tx.block.updateMany({
      where: { status: "pending", slot: { lte: head.latestSlot } },
      data: { status: "orphaned" },
    });
    return { ...head, id: 1 };
  });
}

/** Each job commits before it asks, so of two jobs that race, at least one sees the work of both. */
async function hasWork(db: Queries): Promise<boolean> {
  const [row] = await db.$queryRaw<{ found: boolean }[]>`
    SELECT EXISTS (SELECT FROM pending_heads)
      OR EXISTS (SELECT FROM blocks WHERE status = 'pending' AND slot <= (SELECT latest_slot FROM head)) AS found`;
  return row?.found === true;
}

async function start({ spec }: WorkerContext, db: Queries, [head]: readonly Row.PendingHead[]) {
  return head && (await adoptAnchor({ db, spec }, head)) ? head : null;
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
  if (unwound > 0)
    log.info(`reorg: ${unwound} blocks after slot ${route.forkSlot} are orphaned by ${toHex(head.root)}`);
  // A node that has just restarted may not have seen the latest checkpoints proven again.
  return {
    ...head,
    justifiedEpoch: Math.max(head.justifiedEpoch, view.head.justifiedEpoch),
    finalizedEpoch: Math.max(head.finalizedEpoch, view.head.finalizedEpoch),
  };
}
