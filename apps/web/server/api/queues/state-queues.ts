import type { Epoch } from "../../../../../core/chain/units.ts";
import type { Prisma, Row } from "../../../../../core/db/client.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { type Churn, creditEpoch } from "./churn.ts";

/** The head state's `pending_deposits`, `pending_partial_withdrawals` or `pending_consolidations`. */
export interface StateQueue {
  name: Row.QueueEntry["queue"];
  length: number;
  amount: bigint;
  /** How many entries have left the queue, and their total amount. Entries are numbered by `arrival`, from 1. */
  dequeued: { count: number; amount: bigint };
  first: Row.QueueEntry | null;
  last: Row.QueueEntry | null;
}

const LENGTHS = {
  deposits: "pendingDeposits",
  withdrawals: "pendingWithdrawals",
  consolidations: "pendingConsolidations",
} as const;

const amountSoFar = (entry: Row.QueueEntry | null) => BigInt(entry?.amountSoFar?.toFixed() ?? 0);

export function readHeadBlock({ db, head }: IndexView): Promise<Row.Block> {
  return db.block.findUniqueOrThrow({ where: { root: head.root } });
}

/** Takes two lookups however long the queue is, because each entry stores the running total of amounts. */
export async function readStateQueue(
  { db }: IndexView,
  head: Row.Block,
  name: StateQueue["name"],
): Promise<StateQueue> {
  const last = await db.queueEntry.findFirst({
    where: { queue: name, arrival: { not: null } },
    orderBy: { arrival: "desc" },
  });
  const arrivals = last?.arrival ?? 0;
  // A checkpoint state later than its block may have a shorter queue than the block recorded. All of it is indexed.
  const length = Math.min(head[LENGTHS[name]] ?? arrivals, arrivals);
  const count = arrivals - length;
  const first = length === 0 ? null : await db.queueEntry.findFirst({ where: { queue: name, arrival: count + 1 } });
  const dequeued = { count, amount: first ? amountSoFar(first) - BigInt(first.amount.toFixed()) : amountSoFar(last) };
  return { name, length, amount: amountSoFar(last) - dequeued.amount, dequeued, first, last };
}

/** The entries still queued, in order, starting at the one whose `arrival` is `from`. */
export function findWaiting(
  { db }: IndexView,
  { name, dequeued }: StateQueue,
  { from = 0, take, filter }: { from?: number; take: number; filter: Prisma.QueueEntryWhereInput },
): Promise<Row.QueueEntry[]> {
  const arrival = { gte: Math.max(dequeued.count + 1, from) };
  return db.queueEntry.findMany({ where: { ...filter, queue: name, arrival }, orderBy: { arrival: "asc" }, take });
}

export function positionOf(queue: StateQueue, entry: Row.QueueEntry): number {
  return (entry.arrival ?? 0) - queue.dequeued.count;
}

export function expectedEpoch(churn: Churn, head: Row.Block, queue: StateQueue, entry: Row.QueueEntry): Epoch {
  if (queue.name === "withdrawals") return Math.max(entry.epoch, churn.epoch);
  if (queue.name === "consolidations") return Math.max(entry.epoch, churn.epoch + 1);
  const gwei = amountSoFar(entry) - queue.dequeued.amount - (head.depositBalanceToConsume ?? 0n);
  const place = {
    position: positionOf(queue, entry),
    epoch: entry.epoch,
    firstEntryEpoch: (queue.first ?? entry).epoch,
  };
  return creditEpoch(churn, place, Number(gwei));
}
