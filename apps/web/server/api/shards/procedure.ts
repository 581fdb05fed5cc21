import { z } from "zod";
import type { Queries, Row } from "../../../../../core/db/client.ts";
import { blocksOf, periodOf } from "../../../../../core/shards/manager.ts";
import { doesNotExist } from "../../http/errors.ts";
import { wholeNumber } from "../common/inputs.ts";
import { integer } from "../common/outputs.ts";
import { indexProcedure } from "../trpc.ts";

/** The collations' part of one snapshot. */
export interface ShardView {
  db: Queries;
  manager: Row.ShardManager;
}

/** Null while collations are off. */
export function findManager(db: Queries): Promise<Row.ShardManager | null> {
  return db.shardManager.findFirst({ where: { enabled: true } });
}

/** No answer is marked as final: the execution chain may reorg at any depth, and a body may come at any time. */
export const shardProcedure = indexProcedure.use(async ({ ctx: { view }, next }) => {
  const manager = await findManager(view.db);
  if (!manager) throw doesNotExist("This slotwatch does not index collations");
  return next({ ctx: { shards: { db: view.db, manager } } });
});

export const shardInput = z.object({ shard: wholeNumber() });

export function requireShard({ manager }: ShardView, shard: number): void {
  if (shard >= manager.shardCount) throw doesNotExist(`The shards are numbered 0 to ${manager.shardCount - 1}`);
}

export const coverage = z
  .object({ first_block: integer, last_block: integer, first_period: integer, last_period: integer })
  .nullable()
  .describe("The execution blocks whose logs are indexed, and the periods that they touch. Null while there are none.");

export function coverageOf({ manager }: ShardView): z.infer<typeof coverage> {
  const { firstBlock, lastBlock } = manager;
  if (lastBlock === null) return null;
  const [first_period, last_period] = [periodOf(manager, firstBlock), periodOf(manager, lastBlock)];
  return { first_block: firstBlock, last_block: lastBlock, first_period, last_period };
}

/** Whether all of the period is indexed. Only then does a missing header mean that none was submitted. */
export function coversPeriod({ manager }: ShardView, period: number): boolean {
  const { firstBlock, lastBlock } = blocksOf(manager, period);
  return firstBlock >= manager.firstBlock && lastBlock <= (manager.lastBlock ?? -1);
}
