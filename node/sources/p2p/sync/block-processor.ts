import { EventEmitter, once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import type { Hex } from "../../../../core/bytes.ts";
import type { Slot } from "../../../../core/chain/units.ts";
import type { BeaconNode } from "../../../beacon-node.ts";
import { BlockError } from "../../../chain/block-error.ts";
import { EnvelopeError } from "../../../chain/envelope-error.ts";
import { verifyPastEnvelope } from "../../../chain/verify-envelope.ts";
import { bidOf } from "../../../encoding/block.ts";
import type { ServingStore } from "../../../store/serving-store.ts";
import type { WallClock } from "../../wall-clock.ts";
import type { Availability, BlockWithData } from "../availability/availability.ts";
import type { FirstSeen, Publisher } from "../publisher.ts";
import { Semaphore } from "../req-resp/limits.ts";
import { Disputes } from "./disputes.ts";
import { penalizeForEnvelope } from "./import-failure.ts";
import { SegmentSignatures } from "./segment-signatures.ts";

export interface BlockProcessorDependencies {
  node: BeaconNode;
  clock: WallClock;
  store: ServingStore;
  availability: Availability;
  publisher: Publisher;
  signal: AbortSignal;
}

const ENGINE_CHECK_MS = 200;
/** A block that is older than this is history, however it came. */
const LIVE_SLOTS = 2;

/** The one way into the chain for blocks and envelopes from peers, one at a time. */
export class BlockProcessor {
  /** Nothing after it can be verified. */
  readonly lastSlot: Slot;
  readonly #dependencies: BlockProcessorDependencies;
  readonly #semaphore = new Semaphore(1);
  /** Emits each imported block's root as an event name. */
  readonly #imported = new EventEmitter().setMaxListeners(0);
  readonly #signatures: SegmentSignatures;
  readonly #disputes: Disputes;

  constructor({ lastSlot }: { lastSlot: Slot }, dependencies: BlockProcessorDependencies) {
    this.lastSlot = lastSlot;
    this.#dependencies = dependencies;
    this.#signatures = new SegmentSignatures(dependencies.node.chain);
    this.#disputes = new Disputes(dependencies);
  }

  /** While the execution engine is offline. */
  get isPaused(): boolean {
    return this.#dependencies.node.engine?.isOnline === false;
  }

  get isBusy(): boolean {
    return this.#semaphore.isFull;
  }

  async untilResumed(): Promise<void> {
    while (this.isPaused) await sleep(ENGINE_CHECK_MS, undefined, { signal: this.#dependencies.signal });
  }

  accepts(slot: Slot): boolean {
    return slot <= Math.min(this.lastSlot, this.#dependencies.clock.latestAllowedSlot);
  }

  /** Registers a downloaded range sync batch, so that its signatures can be verified ahead of its import. */
  expect(blocks: readonly BlockWithData[]): void {
    this.#signatures.expect(blocks.map(({ block }) => block));
  }

  /**
   * Imports blocks whose data is available, parents first. Rejects at the first invalid block, with a BlockError or an
   * UnsupportedForkRulesError. A Gloas block needs no data; its envelope is imported too if it has all its columns.
   */
  async import(blocks: readonly BlockWithData[], arrival: FirstSeen): Promise<void> {
    for (const [position, pending] of blocks.entries()) {
      await this.#importBlock(pending, arrival).catch((error) => {
        const later = blocks.slice(position + 1).map(({ block }) => block);
        throw error instanceof BlockError ? this.#disputes.classify(error, pending.block, later) : error;
      });
      if (pending.envelope && pending.isComplete) await this.importPayload(pending, arrival.via);
    }
  }

  /**
   * Imports an envelope whose columns are complete. An invalid envelope is dropped, so that another copy can be tried.
   */
  async importPayload(pending: BlockWithData, via: FirstSeen["via"]): Promise<void> {
    const { node, signal } = this.#dependencies;
    const { chain } = node;
    const { block, envelope } = pending;
    await this.#semaphore.run(async () => {
      signal.throwIfAborted();
      if (!envelope || !chain.awaitsEnvelope(block.root)) return;
      try {
        // Verified cheaply first, so that a forged envelope cannot make us replay the block's state.
        if (!chain.cachedStateAfter(block.root)) verifyPastEnvelope(chain.headState(), block, envelope.input);
        await this.#withSidecars(
          pending,
          () => chain.hasEnvelope(block.root),
          () => node.importEnvelope(envelope.input, { catchingUp: this.#isHistory(block.slot, via) }),
        );
        envelope.from.reward();
      } catch (error) {
        if (!(error instanceof EnvelopeError)) throw error;
        penalizeForEnvelope(envelope, error);
        if (pending.envelope === envelope) pending.envelope = null;
      }
    });
  }

  /** Resolves once the block is in, or after this long. */
  async untilImported(root: Hex, waitMs: number): Promise<void> {
    await once(this.#imported, root, { signal: AbortSignal.timeout(Math.ceil(waitMs)) }).catch(() => {});
  }

  /** Resolves once the block that is being imported, if any, is through. */
  settled(): Promise<void> {
    return this.#semaphore.run(async () => {});
  }

  async #importBlock(pending: BlockWithData, arrival: FirstSeen): Promise<void> {
    const { node, clock, availability, publisher, signal } = this.#dependencies;
    const { block } = pending;
    const { root, slot } = block;
    const isIn = () => node.chain.getBlock(root) !== undefined;
    // A peer's status may be a slot ahead of our clock.
    const earlyMs = clock.msUntilAllowed(slot);
    if (earlyMs > 0) await sleep(earlyMs, undefined, { signal });
    const signaturesChecked = arrival.via === "range" && (await this.#signatures.areGood(block));
    await this.#semaphore.run(async () => {
      signal.throwIfAborted();
      // Lookups run beside range sync, and may have got this far first.
      if (isIn() || (arrival.via === "range" && slot <= node.chain.finalizedSlot)) return;
      const catchingUp = this.#isHistory(slot, arrival.via);
      const withoutEnvelopes = availability.isEnvelopeGone(block.parentRoot);
      const run = () =>
        node.importBlock(block, { catchingUp, signaturesChecked, withoutEnvelopes, ...clock.timeliness(slot) });
      await (bidOf(block) ? run() : this.#withSidecars(pending, isIn, run));
      publisher.noteArrival(root, arrival);
      this.#imported.emit(root);
    });
  }

  /** Stores the sidecars before the import, so that we never advertise a payload whose data we cannot serve. */
  async #withSidecars(pending: BlockWithData, isIn: () => boolean, run: () => Promise<void>): Promise<void> {
    const { node, store, availability, publisher, signal } = this.#dependencies;
    const { root } = pending.block;
    await node.withRoom(() => store.addSidecars(root, availability.toKeep(pending)));
    await run().catch((error) => {
      if (!signal.aborted && !isIn()) store.removeSidecars(root);
      throw error;
    });
    publisher.noteDataCheck(pending);
  }

  #isHistory(slot: Slot, via: FirstSeen["via"]): boolean {
    return via === "range" || this.#dependencies.clock.slot - slot > LIVE_SLOTS;
  }
}
