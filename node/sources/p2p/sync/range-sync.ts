import type { LRUCache } from "lru-cache";
import { type Hex, toHex } from "../../../../core/bytes.ts";
import type { Slot, SlotRange } from "../../../../core/chain/units.ts";
import { required } from "../../../../core/errors.ts";
import { BlockError } from "../../../chain/block-error.ts";
import type { Chain } from "../../../chain/chain.ts";
import type { Availability, BlockWithData } from "../availability/availability.ts";
import { fetchRangeData } from "../availability/fetch-range-data.ts";
import type { FetchDependencies } from "../availability/fetch-sidecars.ts";
import { leastBusy, type Peer } from "../peers/peer.ts";
import { orNull } from "../req-resp/client.ts";
import type { ServedChain } from "../served-chain.ts";
import type { BlockProcessor } from "./block-processor.ts";
import { classifyFailure, penaltyFor } from "./import-failure.ts";
import type { Lookups } from "./lookups.ts";
import type { SyncTarget } from "./targets.ts";

export interface RangeDependencies extends FetchDependencies {
  chain: Chain;
  availability: Availability;
  importer: BlockProcessor;
  lookups: Lookups;
  served: ServedChain;
  /** Batches that lack data, by slot range. They outlive a sync attempt, as it may take a new peer to complete them. */
  lackingData: LRUCache<string, Batch>;
  signal: AbortSignal;
  onProgress(slot: Slot): Promise<void>;
}

export interface Batch {
  peer: Peer;
  blocks: BlockWithData[];
  /** The last slot covered. It is before the end of the requested range if the response was truncated. */
  lastSlot: Slot;
  /** Whether the response had no block at all, counting the known blocks that `blocks` leaves out. */
  isEmpty: boolean;
  seenAt: number;
}

export const BATCH_SLOTS = 32;
/** Batches that are downloaded ahead of the import. This bounds the memory that a sync takes. */
export const BATCHES_AHEAD = 4;
/** After so many batches without a block, the target has to be shown to exist. */
const EMPTY_BATCHES = 4;
/** Two peers are tried, as the first may have invented its blocks. If both lack data, the data is unavailable. */
const TRIES_WITHOUT_DATA = 2;
const REMEMBERED_BATCHES = 64;

/** One attempt to reach a target: batches come from several peers at once, and are imported in order. */
export class RangeSync {
  readonly #target: SyncTarget;
  readonly #dependencies: RangeDependencies;
  /** Peers that are not asked again in this attempt. */
  readonly #failed = new Set<Peer>();
  /** Which peer served each recent range, so that it can be penalised if it turns out to have omitted a block. */
  #answered: (SlotRange & { peer: Peer })[] = [];
  readonly #omissions: { peer: Peer; root: Hex; slot: Slot }[] = [];

  constructor(target: SyncTarget, dependencies: RangeDependencies) {
    this.#target = target;
    this.#dependencies = dependencies;
  }

  /** Resolves with whether the target was reached. */
  async run(): Promise<boolean> {
    const { chain, served } = this.#dependencies;
    const { root, slot, claimers, servers } = this.#target;
    // Most often the target builds on our head. If it does not, the first batch shows that.
    const isThrough = await this.#pass({ firstSlot: chain.head().slot + 1, lastSlot: slot }, servers, true);
    const isReached = isThrough && (root === null || (await this.#attach(root, slot, claimers)));
    // A range response rightly omits orphans, so a peer is penalised only for a block that is now canonical.
    for (const { peer, root, slot } of this.#omissions) {
      const [canonical] = served.canonical({ firstSlot: slot, lastSlot: slot });
      if (canonical === root) peer.penalize("moderate", `it left out the block at slot ${slot}`);
    }
    return isReached;
  }

  async #pass({ firstSlot, lastSlot }: SlotRange, servers: () => Peer[], repairsGaps: boolean): Promise<boolean> {
    const { signal, onProgress } = this.#dependencies;
    const ahead: { range: SlotRange; download: Promise<Batch | null> }[] = [];
    let emptyBatches = 0;
    const start = (range: SlotRange) => {
      const download = this.#download(range, servers);
      // Avoids an unhandled rejection if the pass ends before this download is awaited.
      download.catch(() => {});
      return { range, download };
    };
    for (let next = firstSlot; ; ) {
      for (; next <= lastSlot && ahead.length < BATCHES_AHEAD; next += BATCH_SLOTS) {
        ahead.push(start({ firstSlot: next, lastSlot: Math.min(lastSlot, next + BATCH_SLOTS - 1) }));
      }
      const first = ahead.shift();
      if (!first) return true;
      let batch = await first.download;
      while (batch && !(await this.#import(batch, repairsGaps))) {
        this.#failed.add(batch.peer);
        batch = await this.#download(first.range, servers);
      }
      signal.throwIfAborted();
      if (!batch) return false;
      emptyBatches = batch.isEmpty && repairsGaps ? emptyBatches + 1 : 0;
      if (emptyBatches === EMPTY_BATCHES && !(await this.#targetExists())) return false;
      const answered = { ...first.range, lastSlot: batch.lastSlot, peer: batch.peer };
      if (repairsGaps) this.#answered = [...this.#answered.slice(-REMEMBERED_BATCHES), answered];
      if (batch.lastSlot < first.range.lastSlot)
        ahead.unshift(start({ ...first.range, firstSlot: batch.lastSlot + 1 }));
      await onProgress(batch.lastSlot);
    }
  }

  /** Null once no peer is left to ask. */
  async #download(range: SlotRange, servers: () => Peer[]): Promise<Batch | null> {
    const { importer, lackingData, signal } = this.#dependencies;
    const key = `${range.firstSlot}-${range.lastSlot}`;
    for (let lackedData = 0; !signal.aborted && lackedData < TRIES_WITHOUT_DATA; ) {
      const peer = leastBusy(
        servers().filter((server) => !this.#failed.has(server) && server.reachesBackTo(range.firstSlot)),
      );
      if (!peer) break;
      const kept = lackingData.get(key);
      lackingData.delete(key);
      const batch = kept && (await this.#hasToo(peer, kept)) ? kept : await this.#downloadBlocks(range, peer);
      const outcome = batch && (await this.#fetchData(batch, peer));
      if (batch && outcome === "complete") {
        importer.expect(batch.blocks);
        return batch;
      }
      if (batch && outcome === "lacking") lackingData.set(key, batch);
      if (batch) lackedData++;
      this.#failed.add(peer);
    }
    return null;
  }

  async #downloadBlocks(range: SlotRange, peer: Peer): Promise<Batch | null> {
    const { requests, availability, chain } = this.#dependencies;
    const answer = await requests.blocksByRange(peer, range).catch(orNull);
    if (!answer) return null;
    const { items, isCut } = answer;
    const blocks = items.filter(({ root }) => !chain.getBlock(root)).map((block) => availability.expect(block));
    const lastSlot = isCut ? required(items.at(-1), "the last block that fitted").slot : range.lastSlot;
    return { peer, blocks, lastSlot, isEmpty: items.length === 0, seenAt: Date.now() };
  }

  /** A peer that has a batch's last block has all of them, so only what they lack has to come from it. */
  async #hasToo(peer: Peer, { blocks }: Batch): Promise<boolean> {
    const { slot, root } = required(blocks.at(-1), "the batch's last block").block;
    const answer = await this.#dependencies.requests
      .blocksByRange(peer, { firstSlot: slot, lastSlot: slot })
      .catch(orNull);
    return answer?.items[0]?.root === root;
  }

  /** Only the batch's peer must serve its data: the blocks may be invented, and then no other peer has it. */
  async #fetchData(batch: Batch, claimer: Peer): Promise<"complete" | "lacking" | "forged"> {
    try {
      const { fitting, isComplete } = await fetchRangeData(batch.blocks, claimer, this.#dependencies);
      const last = fitting.at(-1);
      if (last && last !== batch.blocks.at(-1)) [batch.blocks, batch.lastSlot] = [fitting, last.block.slot];
      return isComplete ? "complete" : "lacking";
    } catch (error) {
      this.#penalizeFor(batch.peer, error);
      return "forged";
    }
  }

  async #import(batch: Batch, repairsGaps: boolean): Promise<boolean> {
    const { peer, blocks: all, seenAt } = batch;
    const { chain, importer, lookups } = this.#dependencies;
    await importer.untilResumed();
    const blocks = all.filter(({ block }) => block.slot > chain.finalizedSlot);
    const first = blocks[0]?.block;
    if (!first) return true;
    if (repairsGaps && !(await this.#attach(first.parentRoot, first.slot - 1, [peer]))) return false;
    if (chain.lacksParentPayload(first) && (await lookups.searchBelow(first, [peer])) !== "imported") return false;
    try {
      await importer.import(blocks, { via: "range", seenAt });
      peer.reward();
      return true;
    } catch (error) {
      const rest = blocks.filter(({ block }) => !chain.getBlock(block.root));
      const next = rest[0]?.block;
      const lacksPayload = error instanceof BlockError && error.fault.code === "unknown_parent_payload";
      // A final envelope was refused. Another peer may have a good copy, or else we go on without it.
      if (next && next !== first && lacksPayload && peer.hasFinalized(next.slot - 1))
        return this.#import({ ...batch, blocks: rest }, repairsGaps);
      this.#penalizeFor(peer, error);
      return false;
    }
  }

  /**
   * Fetches a block that range sync should have delivered. Either a peer omitted it, or its chain forks from ours
   * before our head. The peers that claim the block must serve its ancestors.
   */
  async #attach(root: Hex, latestSlot: Slot, claimers: Peer[]): Promise<boolean> {
    const { chain, lookups } = this.#dependencies;
    if (chain.getBlock(root)) return true;
    if ((await lookups.search(root, claimers)) === "too_deep") {
      await this.#pass({ firstSlot: chain.finalizedSlot + 1, lastSlot: latestSlot }, () => claimers, false);
    }
    const slot = chain.getBlock(root)?.slot;
    if (slot === undefined) return false;
    const peer = this.#answered.find(({ firstSlot, lastSlot }) => firstSlot <= slot && slot <= lastSlot)?.peer;
    if (peer) this.#omissions.push({ peer, root, slot });
    if (peer && !claimers.includes(peer)) this.#failed.add(peer);
    return true;
  }

  async #targetExists(): Promise<boolean> {
    const { root, claimers } = this.#target;
    if (root === null) return true;
    for (const peer of claimers) {
      const answer = await this.#dependencies.requests.blockByRoot(peer, root).then((block) => ({ block }), orNull);
      if (answer?.block) return true;
      const stillNames = [peer.status?.headRoot, peer.status?.finalizedRoot].some(
        (named) => named && toHex(named) === root,
      );
      if (answer && stillNames) peer.penalize("severe", `it does not serve block ${root}, which its status names`);
    }
    return false;
  }

  #penalizeFor(peer: Peer, error: unknown): void {
    if (!(error instanceof BlockError)) throw error;
    // The parent's envelope was invalid, and the peer that served it has already been penalised.
    if (error.fault.code === "unknown_parent_payload") return;
    const failure = classifyFailure(error);
    if (failure === "blameless" || failure === "disputed") return;
    peer.penalize(failure === "invalid" ? penaltyFor(error.fault) : "severe", error.message);
  }
}
