import type { Epoch } from "../../../../../core/chain/units.ts";
import type { Prisma, Row } from "../../../../../core/db/client.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { type Churn, creditEpoch } from "./churn.ts";

/** One of the queues that a state holds from Electra on, at the head. */
export interface StateQueue {
  name: Row.QueueEntry["queue"];
  length: number;
  amount: bigint;
  /** How many arrivals have left it, and their sum. */
  gone: { count: number; amount: bigint };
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

/** Two lookups, however long it is. */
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
  // A starting state that is past its block may hold fewer than the block left, and has told them all.
  const length = Math.min(head[LENGTHS[name]] ?? arrivals, arrivals);
  const count = arrivals - length;
  const first = length === 0 ? null : await db.queueEntry.findFirst({ where: { queue: name, arrival: count + 1 } });
  const gone = { count, amount: first ? amountSoFar(first) - BigInt(first.amount.toFixed()) : amountSoFar(last) };
  return { name, length, amount: amountSoFar(last) - gone.amount, gone, first, last };
}

/** From the front, or from the arrival with this number. */
export function findWaiting(
  { db }: IndexView,
  { name, gone }: StateQueue,
  { from = 0, take, filter }: { from?: number; take: number; filter: Prisma.QueueEntryWhereInput },
): Promise<Row.QueueEntry[]> {
  const arrival = { gte: Math.max(gone.count + 1, from) };
  return db.queueEntry.findMany({ where: { ...filter, queue: name, arrival }, orderBy: { arrival: "asc" }, take });
}

export function positionOf(queue: StateQueue, entry: Row.QueueEntry): number {
  return (entry.arrival ?? 0) - queue.gone.count;
}

export function expectedEpoch(churn: Churn, head: Row.Block, queue: StateQueue, entry: Row.QueueEntry): Epoch {
  if (queue.name === "withdrawals") return Math.max(entry.epoch, churn.epoch);
  if (queue.name === "consolidations") return Math.max(entry.epoch, churn.epoch + 1);
  const gwei = amountSoFar(entry) - queue.gone.amount - (head.depositBalanceToConsume ?? 0n);
  const turn = { position: positionOf(queue, entry), epoch: entry.epoch, frontEpoch: (queue.first ?? entry).epoch };
  return creditEpoch(churn, turn, Number(gwei));
}
