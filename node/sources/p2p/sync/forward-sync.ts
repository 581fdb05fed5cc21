import { SLOTS_PER_EPOCH } from "@lodestar/params";
import { LRUCache } from "lru-cache";
import type { Hex } from "../../../../core/bytes.ts";
import type { Slot } from "../../../../core/chain/units.ts";
import type { Row } from "../../../../core/db/client.ts";
import { Progress } from "../../../../core/progress.ts";
import type { BeaconNode } from "../../../beacon-node.ts";
import type { ForkWarning } from "../../fork-warning.ts";
import type { WssCheck } from "../../starting-state-wss.ts";
import type { WallClock } from "../../wall-clock.ts";
import type { Peer } from "../peers/peer.ts";
import { BATCHES_AHEAD, type Batch, type RangeDependencies, RangeSync } from "./range-sync.ts";
import { finalizedTarget, headTargets, type SyncTarget } from "./targets.ts";

export type SyncState = Row.P2pNode["syncState"];

export interface ForwardSyncDependencies extends Omit<RangeDependencies, "onProgress" | "lackingData"> {
  node: BeaconNode;
  clock: WallClock;
  wss: WssCheck | null;
  fork: ForkWarning | null;
  /** Called whenever we have all that our peers can give. */
  onSynced(): void;
}

/** The longest idle wait. A new status ends it early. */
const IDLE_MS = 200;
const BACKOFF_MS = { first: 1000, longest: 60_000 };

/** Decides from the peers' statuses what to fetch: a range if we are far behind, and single blocks if we are not. */
export class ForwardSync {
  readonly #dependencies: ForwardSyncDependencies;
  /**
   * Peers whose target could not be synced. Their statuses are ignored for a while, so that other targets are tried.
   */
  readonly #backoffs = new WeakMap<Peer, { until: number; backoffMs: number }>();
  readonly #searching = new Set<Hex>();
  /** Heads whose ancestors were too many to look up. */
  readonly #tooDeep = new LRUCache<Hex, true>({ max: 256 });
  readonly #lackingData = new LRUCache<string, Batch>({ max: BATCHES_AHEAD });
  /** Null at the head. */
  #progress: Progress | null = null;
  #state: SyncState = "no_peers";
  /** We have all that comes before a fork which this version cannot verify. */
  #isAtUnknownFork = false;
  #wake = () => {};

  constructor(dependencies: ForwardSyncDependencies) {
    this.#dependencies = dependencies;
  }

  get state(): SyncState {
    return this.#dependencies.importer.isPaused ? "paused" : this.#state;
  }

  /** Whether a batch after our head waits for sidecars or envelopes. */
  get lacksData(): boolean {
    const ours = this.#dependencies.chain.head().slot;
    return [...this.#lackingData.values()].some(({ blocks }) => (blocks.at(-1)?.block.slot ?? 0) > ours);
  }

  wake(): void {
    this.#wake();
  }

  /** Never resolves: it is stopped, or it fails. */
  async run(): Promise<void> {
    const { node, importer, wss, fork, signal } = this.#dependencies;
    for (;;) {
      signal.throwIfAborted();
      await wss?.checkOnceFinal(node);
      fork?.remind();
      await importer.untilResumed();
      const target = this.#isAtUnknownFork ? null : this.#chooseTarget();
      if (target) await this.#syncTo(target);
      else await this.#onIdle();
    }
  }

  /** Picks the range sync target, if any. Heads that are near ours get a block lookup in the background. */
  #chooseTarget(): SyncTarget | null {
    const { chain, peers, importer } = this.#dependencies;
    const heard = () => peers.ready.filter((peer) => (this.#backoffs.get(peer)?.until ?? 0) <= Date.now());
    const ours = chain.head().slot;
    const needsRange = ({ root, slot }: SyncTarget<Hex>) =>
      slot - ours > SLOTS_PER_EPOCH || slot > importer.lastSlot || this.#tooDeep.has(root);
    const finalized = finalizedTarget(chain, heard);
    const heads = headTargets(chain, heard());
    for (const head of heads) if (!needsRange(head)) void this.#lookUp(head);
    return finalized ?? heads.find(needsRange) ?? null;
  }

  async #lookUp({ root, claimers }: SyncTarget<Hex>): Promise<void> {
    if (this.#searching.has(root)) return;
    this.#searching.add(root);
    const result = await this.#dependencies.lookups.search(root, claimers);
    this.#searching.delete(root);
    if (result === "too_deep") this.#tooDeep.set(root, true);
    else this.#settle(claimers, result === "imported");
    this.wake();
  }

  async #syncTo(wanted: SyncTarget): Promise<void> {
    const { node, chain, wss, importer } = this.#dependencies;
    const { lastSlot } = importer;
    const target = wanted.slot > lastSlot ? { ...wanted, root: null, slot: lastSlot } : wanted;
    const furthest = () =>
      Math.min(lastSlot, Math.max(target.slot, ...target.servers().map(({ status }) => status?.headSlot ?? 0)));
    if (!this.#progress) node.log.info(`syncing from slot ${chain.head().slot} to slot ${furthest()}`);
    const progress = this.#progress ?? new Progress("syncing", node.log);
    [this.#state, this.#progress] = ["syncing", progress];
    const onProgress = async (slot: Slot) => {
      progress.update(slot, furthest() - slot);
      await wss?.checkOnceFinal(node);
    };
    const lackingData = this.#lackingData;
    const isReached = await new RangeSync(target, { ...this.#dependencies, lackingData, onProgress }).run();
    this.#isAtUnknownFork = isReached && target.root === null && lastSlot - chain.head().slot < SLOTS_PER_EPOCH;
    this.#settle(target.claimers, isReached && target.root !== null);
  }

  #settle(claimers: readonly Peer[], delivered: boolean): void {
    for (const peer of claimers) {
      const backoffMs = Math.min(BACKOFF_MS.longest, 2 * (this.#backoffs.get(peer)?.backoffMs ?? BACKOFF_MS.first / 2));
      if (delivered) this.#backoffs.delete(peer);
      else this.#backoffs.set(peer, { until: Date.now() + backoffMs, backoffMs });
    }
  }

  async #onIdle(): Promise<void> {
    const { node, chain, fork, onSynced } = this.#dependencies;
    const ours = chain.head().slot;
    const state = this.#currentState(ours);
    if (this.#isAtUnknownFork) fork?.announceStop();
    if (state === "synced") {
      if (this.#state !== state) node.log.info(`in step with the network, at slot ${ours}`);
      this.#progress = null;
      this.#lackingData.clear();
      onSynced();
    }
    this.#state = state;

    const { promise, resolve } = Promise.withResolvers<void>();
    const timer = setTimeout(resolve, IDLE_MS);
    this.#wake = resolve;
    await promise;
    clearTimeout(timer);
  }

  /** Sync counts as stalled only if most peers are ahead of us, since a few peers may claim anything. */
  #currentState(ours: Slot): SyncState {
    const { ready } = this.#dependencies.peers;
    if (ready.length === 0) return "no_peers";
    const ahead = ready.filter(({ status }) => (status?.headSlot ?? 0) - ours > SLOTS_PER_EPOCH);
    if (2 * ahead.length > ready.length && !this.#isAtUnknownFork) return "stalled";
    // With an old head we are synced only if some peer has reached it. Peers further behind prove nothing.
    const isOld = this.#dependencies.clock.slot - ours > 2 * SLOTS_PER_EPOCH;
    if (isOld && !ready.some(({ status }) => (status?.headSlot ?? 0) >= ours)) return "syncing";
    return this.#searching.size > 0 && this.#state !== "synced" ? "syncing" : "synced";
  }
}
