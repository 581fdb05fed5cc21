import type { ChainSpec } from "../../../core/chain/chain-spec.ts";
import type { Slot } from "../../../core/chain/units.ts";
import { setNotice } from "../../../core/notices.ts";
import { Progress } from "../../../core/progress.ts";
import type { BeaconNode } from "../../beacon-node.ts";
import { LIKELY_CAUSE } from "../../chain/unsupported-fork-rules.ts";
import { describeScheduleChange, firstUnverifiableFork } from "../../config/fork-schedule.ts";
import type { Network } from "../../config/networks.ts";
import { ForkWarning } from "../fork-warning.ts";
import type { WssCheck } from "../starting-state-wss.ts";
import { WallClock } from "../wall-clock.ts";
import { BranchImporter } from "./branch-importer.ts";
import type { BlockRef } from "./client/client.ts";
import { asServerFault, type ServerFault } from "./client/fault.ts";
import type { Pool } from "./client/pool.ts";
import type { Upstream } from "./client/upstream.ts";
import { Watcher } from "./client/watcher.ts";
import { SourceHealth } from "./health.ts";
import { ScheduleChanged } from "./settings.ts";
import { syncStep } from "./sync-step.ts";

export interface FollowerOptions {
  network: Network;
  spec: ChainSpec;
}

export interface FollowerDependencies {
  node: BeaconNode;
  pool: Pool;
  wss: WssCheck | null;
  /** Called whenever we have all that a synced node has. */
  onSynced(): void;
}

/** The longest idle wait. An event ends it early, but a new slot or the end of a backoff has no event. */
const IDLE_MS = 200;
const FAILURES_WHEN_STUCK = 3;
/** At the head, the newest block or two are always on their way. */
const SLOTS_IN_FLIGHT = 2;

/** Follows the heads of all the nodes. Our own fork choice decides between them. */
export class Follower {
  readonly #options: FollowerOptions;
  readonly #dependencies: FollowerDependencies;
  readonly #clock: WallClock;
  readonly #health: SourceHealth;
  readonly #fork: ForkWarning | null;
  readonly #lastSlot: Slot;
  #wake = () => {};
  #hasNews = false;
  #imported = 0;
  #isStuck = false;
  #tickedSlot: Slot = 0;
  /** Null at the head. */
  #progress: Progress | null;
  #checkedNetwork: Network | null = null;

  constructor(options: FollowerOptions, dependencies: FollowerDependencies) {
    const { node, pool } = dependencies;
    const fork = firstUnverifiableFork(options.network.config);
    this.#options = options;
    this.#dependencies = dependencies;
    this.#clock = new WallClock(node.chain);
    this.#health = new SourceHealth(options, { pool, chain: node.chain });
    this.#fork = fork && new ForkWarning({ fork, spec: options.spec }, { node });
    this.#lastSlot = this.#fork?.lastSlot ?? Number.POSITIVE_INFINITY;
    this.#progress = new Progress("catching up", node.log);
  }

  /** A node has blocks that we lack, and is delivering them or is being waited for. */
  get isBehind(): boolean {
    const { node, pool } = this.#dependencies;
    const upstreams = pool.ranked();
    if (upstreams.some((upstream) => this.#hasAllBeforeFork(upstream))) return false;
    // A node that cannot deliver its head counts only if no other can.
    const delivering = upstreams.filter(({ blocks }) => !blocks.persistentFault);
    const reachedSlot = node.chain.head().latestSlot;
    return (delivering.length > 0 ? delivering : upstreams).some(
      ({ head, blocks }) => head && head.slot > reachedSlot + (blocks.isActive ? 0 : SLOTS_IN_FLIGHT),
    );
  }

  /** Never resolves: it is stopped, or it fails. */
  async run(stop: AbortSignal): Promise<void> {
    const { node, pool } = this.#dependencies;
    const ended = new AbortController();
    const signal = AbortSignal.any([stop, ended.signal]);
    const onNews = () => {
      this.#hasNews = true;
      this.#wake();
    };
    const watching = { log: node.log, reachedSlot: () => node.chain.head().latestSlot, onNews };
    const tasks = pool.upstreams.flatMap((upstream) =>
      new Watcher(this.#options, { ...watching, upstream }).tasks(signal),
    );
    tasks.push(this.#follow(signal), this.#health.run(signal));
    try {
      await Promise.race(tasks);
    } finally {
      ended.abort();
      await Promise.allSettled(tasks);
    }
  }

  async #follow(signal: AbortSignal): Promise<void> {
    const { node, pool, wss } = this.#dependencies;
    const importer = new BranchImporter(
      { lastSlot: this.#lastSlot },
      { node, pool, clock: this.#clock, signal, onImported: (block) => this.#afterImport(block) },
    );
    for (;;) {
      signal.throwIfAborted();
      this.#hasNews = false;
      this.#checkSchedule();
      await wss?.checkOnceFinal(node);
      this.#fork?.remind();
      if (await this.#round(importer, signal)) continue;
      await this.#onIdle();
      if (!this.#hasNews) await this.#waitForNews();
    }
  }

  /** Gives the nodes a turn, best first, until one has a block for us. Returns whether there may be more to do. */
  async #round(importer: BranchImporter, signal: AbortSignal): Promise<boolean> {
    const { node, pool } = this.#dependencies;
    const importedBefore = this.#imported;
    let hasMore = false;
    for (const upstream of pool.ranked()) {
      if (!upstream.head || upstream.blocks.backoffMs > 0) continue;
      try {
        const step = { upstream, chain: node.chain, importer, clock: this.#clock, signal };
        if (await syncStep(upstream.head, this.#lastSlot, step)) hasMore = true;
        // Another node may have served the block first, which ends a transient fault. A reported fault ends only when
        // this node serves a valid block.
        else if (!upstream.blocks.isReported) upstream.blocks.clear();
      } catch (error) {
        const fault = asServerFault(error);
        upstream.blocks.note(fault);
        // Invalid blocks may mean that the node has changed network or fork schedule, so its config is fetched again.
        if (fault.kind === "invalid" || fault.kind === "conflicting") upstream.identifyAt = 0;
        if (fault.kind === "invalid") this.#noteUnverified(upstream, fault);
      }
      if (this.#imported > importedBefore) return true;
    }
    return hasMore;
  }

  /**
   * Reports that importing is stuck once every node keeps serving Gloas blocks that fail verification. The likely cause
   * is a changed block layout, but a broken node looks the same, so we keep trying. A valid block clears the notice.
   */
  #noteUnverified(upstream: Upstream, fault: ServerFault): void {
    const { node, pool } = this.#dependencies;
    const { spec } = this.#options;
    const nextSlot = Math.max(node.chain.head().slot, upstream.scannedSlot) + 1;
    if (spec.epochOf(nextSlot) < spec.forkEpoch("gloas")) return;
    upstream.unverified++;
    if (this.#isStuck || pool.ranked().some(({ unverified }) => unverified < FAILURES_WHEN_STUCK)) return;
    this.#isStuck = true;
    const notice = `Importing is stuck: the beacon node ${fault.message}. ${LIKELY_CAUSE} It goes on if a good block comes.`;
    node.log.error(notice);
    setNotice("stuck", notice);
  }

  async #afterImport({ slot }: BlockRef): Promise<void> {
    const { node, pool, wss } = this.#dependencies;
    this.#imported++;
    this.#isStuck = false;
    this.#health.check();
    const target = Math.min(this.#lastSlot, Math.max(slot, ...pool.ranked().map(({ head }) => head?.slot ?? 0)));
    if (target - slot > this.#options.spec.slotsPerEpoch) this.#progress ??= new Progress("catching up", node.log);
    this.#progress?.update(slot, target - slot);
    this.#checkSchedule();
    await wss?.checkOnceFinal(node);
  }

  /** Called when no node has a block to import. Works out whether we are synced, and if so advances the clock. */
  async #onIdle(): Promise<void> {
    const { node, pool, onSynced } = this.#dependencies;
    const upstreams = pool.ranked();
    if (upstreams.some((upstream) => this.#hasAllBeforeFork(upstream))) {
      this.#fork?.announceStop();
      return onSynced();
    }

    // A node that cannot deliver the head that it claims is ignored in deciding whether we are synced.
    const [best] = upstreams
      .flatMap(({ head, syncing, blocks }) =>
        head && !syncing && (!blocks.isReported || node.chain.getBlock(head.root)) ? [head] : [],
      )
      .sort((a, b) => b.slot - a.slot);
    if (!best || !node.chain.getBlock(best.root)) return;
    if (this.#progress) node.log.info(`in step with the beacon node, at slot ${best.slot}`);
    this.#progress = null;
    onSynced();
    await this.#tickIfNear(best.slot);
  }

  #hasAllBeforeFork({ head, scannedSlot }: Upstream): boolean {
    if (!head || head.slot <= this.#lastSlot) return false;
    const { chain } = this.#dependencies.node;
    return Math.max(scannedSlot, chain.head().slot, chain.finalizedSlot) >= this.#lastSlot;
  }

  /**
   * Runs fork choice's `on_tick`, which treats empty slots as missed and pulls up checkpoints at each epoch. That is
   * right only if the head is near the wall clock: after an older head there are blocks that we have yet to see.
   */
  async #tickIfNear(headSlot: Slot): Promise<void> {
    const slot = Math.min(this.#clock.slot, this.#lastSlot);
    if (slot <= this.#tickedSlot || this.#clock.slot - headSlot > this.#options.spec.slotsPerEpoch) return;
    this.#tickedSlot = slot;
    await this.#dependencies.node.tick(slot);
  }

  #checkSchedule(): void {
    const { network } = this.#dependencies.pool;
    if (!network || network === this.#checkedNetwork) return;
    this.#checkedNetwork = network;
    if (describeScheduleChange(network.config, this.#options.network.config)) {
      throw new ScheduleChanged(`taking up the new fork schedule of ${network.config.origin}`);
    }
  }

  async #waitForNews(): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    const timer = setTimeout(resolve, IDLE_MS);
    this.#wake = resolve;
    await promise;
    clearTimeout(timer);
  }
}
