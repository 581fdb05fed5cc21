import { setTimeout as sleep } from "node:timers/promises";
import { type Hex, toHex } from "../core/bytes.ts";
import type { Slot } from "../core/chain/units.ts";
import type { Row } from "../core/db/client.ts";
import { waitForRoom } from "../core/disk-room.ts";
import { describeError } from "../core/errors.ts";
import type { Logger } from "../core/log.ts";
import { setGauge, timeStage } from "../core/metrics.ts";
import { setNotice } from "../core/notices.ts";
import { BlockError } from "./chain/block-error.ts";
import type { Chain, HeadReport, ImportHints } from "./chain/chain.ts";
import { EnvelopeError } from "./chain/envelope-error.ts";
import type { BlockInput } from "./encoding/block.ts";
import type { EnvelopeInput } from "./encoding/envelope.ts";
import { Engine } from "./engine/engine.ts";
import type { EngineSettings } from "./engine/settings.ts";
import type { NodeJob } from "./feed/confirmations.ts";
import type { IndexAccess } from "./feed/index-access.ts";
import type { IndexFeed } from "./feed/index-feed.ts";
import { sendBackfilledBlock, sendBackfilledPayload } from "./history/segments.ts";
import { DamagedFileError } from "./store/damaged-file.ts";
import { FileKeeper } from "./store/file-keeper.ts";
import type { NodeStore, StoredItem } from "./store/node-store.ts";
import type { ServingStore } from "./store/serving-store.ts";

export interface BeaconNodeOptions {
  /** The highest slot that the index has seen. */
  indexedSlot: Slot;
  /** The sequence number after which this run numbers its head jobs. */
  sequence: number;
  engine?: EngineSettings | undefined;
}

export interface NodeDependencies {
  chain: Chain;
  store: NodeStore;
  /** Null if the source keeps no blocks for serving peers. */
  serving: ServingStore | null;
  feed: IndexFeed;
  index: IndexAccess;
  log: Logger;
  signal: AbortSignal;
}

const UPKEEP_MS = 1000;
const CATCH_UP_ANNOUNCE_MS = 500;

/** Keeps the chain, the node's files and the index in step. Sources talk to this. */
export class BeaconNode {
  readonly chain: Chain;
  readonly log: Logger;
  readonly engine: Engine | null;
  readonly serving: ServingStore | null;
  readonly files: FileKeeper;
  readonly #dependencies: NodeDependencies;
  /** No head job is sent until the chain is back at the indexed slot, as an older head would rewind the index. */
  readonly #quietUntilSlot: Slot;
  #announced: HeadReport | null = null;
  #announcedAt = 0;
  #isFollowing = false;
  #hasBeenLive = false;
  #sequence: number;

  constructor({ indexedSlot, sequence, engine }: BeaconNodeOptions, dependencies: NodeDependencies) {
    this.chain = dependencies.chain;
    this.log = dependencies.log;
    this.serving = dependencies.serving;
    this.#dependencies = dependencies;
    this.#quietUntilSlot = indexedSlot;
    this.#sequence = sequence;
    this.engine = engine
      ? new Engine({ ...engine, giveUpAfterMs: dependencies.feed.retryOptions.giveUpAfterMs }, dependencies)
      : null;
    this.files = new FileKeeper(this, dependencies.store, dependencies.feed);
  }

  /** Whether the last block was imported at the head, and not while catching up. */
  get isFollowing(): boolean {
    return this.#isFollowing;
  }

  /** Runs a step that writes the node's files, once the disk has room. */
  withRoom<T>(step: () => T | Promise<T>): Promise<T> {
    const { store, feed } = this.#dependencies;
    const attempt = () => {
      store.checkRoom();
      return step();
    };
    return waitForRoom(attempt, feed.retryOptions);
  }

  /** Throws a BlockError if the block is invalid. It waits while the index is far behind. */
  async importBlock(block: BlockInput, arrival: ImportHints = {}): Promise<void> {
    this.#dependencies.signal.throwIfAborted();
    const { engine, chain } = this;
    const { catchingUp = false } = arrival;
    const checkPayload = engine ? () => engine.checkPayload(block, this.#dependencies.signal) : undefined;
    const verify = () => timeStage("import_block", () => chain.importBlock(block, { ...arrival, checkPayload }));
    const jobs = await this.withRoom(verify).catch((error) => {
      if (error instanceof BlockError) noteIfStuck(error);
      throw error;
    });
    setNotice("stuck", null);
    const { index, feed } = this.#dependencies;
    if (!catchingUp && !this.#hasBeenLive && feed.options.persistent) {
      await feed.retry(() => index.recordLiveSlot(block.slot));
      this.#hasBeenLive = true;
    }
    this.#isFollowing = !catchingUp;
    await this.#sendAtPace(jobs, catchingUp);
  }

  /**
   * Imports the envelope of a block in fork choice. Throws an EnvelopeError if it is invalid, and skips a duplicate.
   */
  async importEnvelope(envelope: EnvelopeInput, { catchingUp = false }: ImportHints = {}): Promise<void> {
    const { engine, chain } = this;
    const { signal } = this.#dependencies;
    signal.throwIfAborted();
    const checkPayload = engine ? (blobs: Uint8Array[]) => engine.checkEnvelope(envelope, blobs, signal) : undefined;
    const verify = () => timeStage("import_envelope", () => chain.importEnvelope(envelope, { checkPayload }));
    const jobs = await this.withRoom(verify).catch((error) => {
      if (error instanceof EnvelopeError && error.fault.code === "invalid_payload") this.log.warn(error.message);
      throw error;
    });
    await this.#sendAtPace(jobs, catchingUp);
  }

  /** Indexes the body of a starting state's block, after checking its signature. The state has only the header. */
  fillInBody(block: BlockInput): Promise<void> {
    return sendBackfilledBlock(this.#dependencies.feed, this.chain.headState(), block);
  }

  /** Indexes the payload of an indexed block that fork choice has forgotten. */
  fillInPayload(block: BlockInput, envelope: EnvelopeInput): Promise<void> {
    return sendBackfilledPayload(this.#dependencies.feed, this.chain.headState(), block, envelope);
  }

  /** Fork choice's `on_tick`. Time alone can end a proposer boost or advance finality, so the head is sent again. */
  async tick(slot: Slot): Promise<void> {
    this.chain.tick(slot);
    await this.#send([]);
  }

  /** The index's row for this block, on any branch and of any age, or null. */
  findIndexedBlock(root: Hex): Promise<Row.Block | null> {
    const { index, feed } = this.#dependencies;
    return feed.retry(() => index.block(root));
  }

  /** A verified block, of any branch, that the node's store still has. */
  storedBlock(root: Hex): BlockInput | null {
    const { store } = this.#dependencies;
    return store.hasBlock(root) ? this.#unlessDamaged(() => store.readBlock(this.chain.config, root)) : null;
  }

  /** A verified envelope, by its block's root, that the node's store still has. */
  storedEnvelope(root: Hex): EnvelopeInput | null {
    const { store } = this.#dependencies;
    return store.hasEnvelope(root) ? this.#unlessDamaged(() => store.readEnvelope(this.chain.config, root)) : null;
  }

  #unlessDamaged<T>(read: () => T): T | null {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof DamagedFileError)) throw error;
      this.log.warn(`${error.message}; going on without it`);
      return null;
    }
  }

  /** Copies the blocks that have become final to the serving store. */
  keepFinalBlocks(): void {
    this.serving?.extendTo(this.chain.finalizedBlock, this);
  }

  /** The first slot of the coverage range of rewards that ends at the head. */
  firstReplayedSlot(): Promise<Slot> {
    return this.#dependencies.feed.read(({ coverage }) => coverage.rewards.at(-1)?.firstSlot ?? 0);
  }

  createFeed(signal: AbortSignal): IndexFeed {
    return this.#dependencies.feed.sibling(signal);
  }

  /** Resolves once everything imported can be queried. */
  async flush(): Promise<void> {
    await this.engine?.updateForkchoice(this.#dependencies.signal);
    await this.#send([]);
    await this.#dependencies.feed.flush();
    await this.files.flush();
  }

  /** Rebuilds the block tree after a restart, and sends again whatever the index does not have as canonical. */
  async replayStore(): Promise<void> {
    const { store, index, feed, signal } = this.#dependencies;
    const { blocks } = store;
    const firstSlot = blocks[0]?.slot;
    const indexed = blocks.length > 0 ? await feed.retry(() => index.canonicalBlocks({ firstSlot })) : [];
    const canonical = new Set(indexed.map(({ root }) => toHex(root)));

    await this.#replayEnvelope(this.chain.finalizedBlock);
    for (const stored of blocks) {
      // The base snapshot's block is already the root of fork choice.
      if (this.chain.getBlock(stored.root)) continue;
      signal.throwIfAborted();
      let jobs: NodeJob[] = [];
      try {
        jobs = await this.chain.importBlock(store.readBlock(this.chain.config, stored.root), { verified: true });
      } catch (error) {
        // The block conflicts with finality, or a power cut damaged it or an ancestor. The source can serve it again.
        this.log[levelFor(error)](`dropping the stored block at slot ${stored.slot}: ${describeError(error)}`);
        store.removeBlock(stored);
      }
      await feed.send(canonical.has(stored.root) ? [] : jobs);
      await this.#replayEnvelope(stored);
      await sleep(0);
    }
    await this.#send([]);
  }

  async #replayEnvelope(block: StoredItem): Promise<void> {
    const { store, index, feed } = this.#dependencies;
    if (!store.hasEnvelope(block.root)) return;
    let jobs: NodeJob[] = [];
    try {
      jobs = await this.chain.importEnvelope(store.readEnvelope(this.chain.config, block.root), { stored: true });
    } catch (error) {
      this.log[levelFor(error)](`dropping the stored envelope for slot ${block.slot}: ${describeError(error)}`);
      store.removeEnvelope(block);
    }
    const indexed = await feed.retry(() => index.confirmed(jobs));
    if (indexed.length === 0) await feed.send(jobs);
  }

  /** Confirms jobs and maintains the node's files in the background, until `signal` aborts. */
  async keepUp(signal: AbortSignal): Promise<void> {
    await Promise.all([this.#tendIndex(signal), this.files.run(signal)]);
  }

  async #tendIndex(signal: AbortSignal): Promise<void> {
    while (await sleep(UPKEEP_MS, true, { signal }).catch(() => false)) {
      await this.#send([]);
      await this.#dependencies.feed.check();
      await this.#dependencies.feed.tend();
      if (this.#isFollowing) this.chain.prepareNextEpoch();
    }
  }

  #sendAtPace(jobs: NodeJob[], catchingUp: boolean): Promise<void> {
    const isQuiet = catchingUp && Date.now() - this.#announcedAt < CATCH_UP_ANNOUNCE_MS;
    return isQuiet ? this.#dependencies.feed.send(jobs) : this.#send(jobs);
  }

  async #send(jobs: NodeJob[]): Promise<void> {
    const head = this.chain.head();
    setGauge("slotwatch_node_head_slot", "The slot of the head that the node's fork choice has", head.slot);
    const isNews = head.latestSlot >= this.#quietUntilSlot && JSON.stringify(head) !== JSON.stringify(this.#announced);
    if (isNews) [this.#announced, this.#announcedAt] = [head, Date.now()];
    await this.#dependencies.feed.send(
      isNews ? [...jobs, { type: "head", sequence: ++this.#sequence, ...head }] : jobs,
    );
  }
}

/** Only a damaged file deserves a warning. Most dropped blocks merely conflict with finality. */
function levelFor(error: unknown): "warn" | "debug" {
  return error instanceof DamagedFileError ? "warn" : "debug";
}

function noteIfStuck({ fault }: BlockError): void {
  if (fault.code !== "invalid_payload") return;
  setNotice(
    "stuck",
    `Sync is stuck: the chain builds on the payload of slot ${fault.invalidSlot}, which the execution engine holds invalid.`,
  );
}
