import { fromHex, type Hex, toHex } from "../../core/bytes.ts";
import type { Epoch, Slot, SlotRange } from "../../core/chain/units.ts";
import type { Database, Prisma, Row } from "../../core/db/client.ts";
import { required } from "../../core/errors.ts";
import { epochWhere } from "../../core/index/canonical.ts";
import { hasJustReported } from "../../core/index/processes.ts";
import { fitSegment, type Segment, type SegmentFit } from "../../core/index/segment-conflict.ts";
import { type IndexView, loadView } from "../../core/index/view.ts";
import type { Logger } from "../../core/log.ts";
import { markLive } from "../../core/monitor/live-mark.ts";
import type { JobQueue } from "../../core/queue/job-queue.ts";
import type { EpochKey, EraGroup } from "../../core/queue/jobs.ts";
import { forgetRecoveredJobs } from "../../core/queue/serve-queue.ts";
import { findConfirmed, type NodeJob } from "./confirmations.ts";
import { RecoveryState } from "./recovery-state.ts";

/** Where the index stands. */
export type IndexSummary = Pick<IndexView, "spec" | "chain" | "head" | "coverage">;

export interface NodeRoleDependencies {
  index: IndexAccess;
  log: Logger;
  signal: AbortSignal;
}

export type ChainRecord = Omit<Prisma.ChainCreateInput, "id">;
export type BlockArrivalRecord = Prisma.BlockArrivalCreateManyInput;
export type DataCheckRecord = Prisma.DataCheckCreateManyInput;

export interface NetworkReport {
  node: Omit<Row.P2pNode, "id" | "updatedAt">;
  peers: Row.P2pPeer[];
}

/**
 * All that the node asks of Postgres, and the little that it writes there itself. Blocks, epochs and heads go through
 * the queue instead. Nothing here retries: `IndexFeed.read` and `retry` do that.
 */
export class IndexAccess {
  readonly recoveryState: RecoveryState;
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
    this.recoveryState = new RecoveryState(db);
  }

  /** The chain's row. Null until a node has registered the chain. */
  chain(): Promise<Row.Chain | null> {
    return this.#db.chain.findFirst();
  }

  /** Null until a starting state has been indexed, as `summary` is. */
  head(): Promise<Row.Head | null> {
    return this.#db.head.findFirst();
  }

  summary(): Promise<IndexSummary | null> {
    return loadView(this.#db);
  }

  /** The block with this root, on any branch and of any age. */
  block(root: Hex): Promise<Row.Block | null> {
    return this.#db.block.findUnique({ where: { root: fromHex(root) } });
  }

  /** In slot order. A negative `take` counts from the end. */
  canonicalBlocks({ firstSlot, lastSlot }: Partial<SlotRange>, take?: number): Promise<Row.Block[]> {
    const where = { status: "canonical", slot: { gte: firstSlot, lte: lastSlot } } as const;
    return this.#db.block.findMany({ where, orderBy: { slot: "asc" }, take });
  }

  /** Null if the slot is not indexed. */
  slot(slot: Slot): Promise<Row.Slot | null> {
    return this.#db.slot.findUnique({ where: { slot } });
  }

  /** The hash of the payload that a Gloas block builds on. Null for an earlier block. */
  async parentPayloadHash(root: Hex): Promise<Hex | null> {
    const bid = await this.#db.bid.findUnique({ where: { blockRoot: fromHex(root) } });
    return bid && toHex(bid.parentHash);
  }

  canonicalEpoch(epoch: Epoch): Promise<Row.Epoch | null> {
    return this.#db.epoch.findFirst({ where: { epoch, canonical: true } });
  }

  /** Whether this epoch transition is written, canonical or not. */
  async hasTransition(key: EpochKey): Promise<boolean> {
    return (await this.#db.epoch.count({ where: epochWhere(key, { anchor: false }) })) > 0;
  }

  /** The epoch of the latest starting state. Null if the only starting state is genesis. */
  async latestAnchorEpoch(): Promise<Epoch | null> {
    const where = { anchor: true, openingSlot: { gt: 0 } };
    return (await this.#db.epoch.findFirst({ where, orderBy: { epoch: "desc" } }))?.epoch ?? null;
  }

  async fitSegment(segment: Segment): Promise<SegmentFit> {
    return fitSegment(required(await loadView(this.#db), "the index's head"), segment);
  }

  /** The jobs whose effect is visible in Postgres. */
  confirmed(jobs: readonly NodeJob[]): Promise<NodeJob[]> {
    return findConfirmed(this.#db, jobs);
  }

  hasWorker(): Promise<boolean> {
    return hasJustReported(this.#db, "worker");
  }

  /** Where earlier imports found each era. */
  eraFiles(): Promise<EraGroup[]> {
    return this.#db.eraFile.findMany();
  }

  async recordEraFile({ era, path }: EraGroup): Promise<void> {
    await this.#db.eraFile.upsert({ where: { era }, create: { era, path }, update: { path } });
  }

  /** Creates or updates the chain's row. The genesis fields of an existing row are not changed. */
  recordChain(chain: ChainRecord): Promise<Row.Chain> {
    const { spec, retainDays, notice, nodeStarts } = chain;
    return this.#db.chain.upsert({ where: { id: 1 }, create: chain, update: { spec, retainDays, notice, nodeStarts } });
  }

  async recordHole(hole: SlotRange): Promise<void> {
    await this.#db.ledgerHole.createMany({ data: hole, skipDuplicates: true });
  }

  /** Tells the monitor the slot from which blocks are live, and not history that is being caught up with. */
  async recordLiveSlot(slot: Slot): Promise<void> {
    await markLive(this.#db, slot);
  }

  async recordSightings(arrivals: BlockArrivalRecord[], checks: DataCheckRecord[]): Promise<void> {
    if (arrivals.length > 0) await this.#db.blockArrival.createMany({ data: arrivals, skipDuplicates: true });
    if (checks.length > 0) await this.#db.dataCheck.createMany({ data: checks, skipDuplicates: true });
  }

  /** Replaces the explorer's rows for the libp2p node and its peers. Null records that the node has stopped. */
  async recordNetwork(report: NetworkReport | null): Promise<void> {
    const db = this.#db;
    await db.$transaction([
      db.p2pNode.deleteMany(),
      db.p2pPeer.deleteMany(),
      db.p2pNode.createMany({ data: report ? [{ ...report.node, updatedAt: new Date() }] : [] }),
      db.p2pPeer.createMany({ data: report?.peers ?? [] }),
    ]);
  }

  forgetRecoveredJobs(queue: JobQueue): Promise<void> {
    return forgetRecoveredJobs(this.#db, queue);
  }
}
