import { setTimeout as sleep } from "node:timers/promises";
import type { Slot } from "../../../core/chain/units.ts";
import type { BeaconNode } from "../../beacon-node.ts";
import type { WallClock } from "../../sources/wall-clock.ts";
import type { ServingStore } from "../../store/serving-store.ts";
import type { Availability, BlockWithData } from "../availability/availability.ts";
import type { Arrival, Publisher } from "../publisher.ts";
import { Turnstile } from "../req-resp/limits.ts";
import { SegmentSignatures } from "./segment-signatures.ts";

export interface ImporterDependencies {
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

/** The one way into the chain for blocks from peers, a block at a time. */
export class Importer {
  /** Nothing after it can be verified. */
  readonly lastSlot: Slot;
  readonly #dependencies: ImporterDependencies;
  readonly #turnstile = new Turnstile(1);
  readonly #signatures: SegmentSignatures;

  constructor({ lastSlot }: { lastSlot: Slot }, dependencies: ImporterDependencies) {
    this.lastSlot = lastSlot;
    this.#dependencies = dependencies;
    this.#signatures = new SegmentSignatures(dependencies.node.chain);
  }

  /** While the execution engine is offline. */
  get isPaused(): boolean {
    return this.#dependencies.node.engine?.isOnline === false;
  }

  async untilResumed(): Promise<void> {
    while (this.isPaused) await sleep(ENGINE_CHECK_MS, undefined, { signal: this.#dependencies.signal });
  }

  accepts(slot: Slot): boolean {
    return slot <= Math.min(this.lastSlot, this.#dependencies.clock.latestAllowedSlot);
  }

  /** For a batch of range sync, as soon as it is downloaded. */
  expect(blocks: readonly BlockWithData[]): void {
    this.#signatures.expect(blocks.map(({ block }) => block));
  }

  /** For blocks whose data is available, parents first. Rejects with a BlockError at the first invalid one. */
  async import(blocks: readonly BlockWithData[], arrival: Arrival): Promise<void> {
    const { node, clock, store, availability, publisher, signal } = this.#dependencies;
    for (const pending of blocks) {
      const { block } = pending;
      // A peer's status may be a slot ahead of our clock.
      const earlyMs = clock.msUntilAllowed(block.slot);
      if (earlyMs > 0) await sleep(earlyMs, undefined, { signal });
      const signaturesChecked = arrival.via === "range" && (await this.#signatures.areGood(block));
      await this.#turnstile.run(async () => {
        signal.throwIfAborted();
        // Lookups run beside range sync, and may have got this far first.
        if (node.chain.getBlock(block.root) || (arrival.via === "range" && block.slot <= node.chain.finalizedSlot))
          return;
        const catchingUp = arrival.via === "range" || clock.slot - block.slot > LIVE_SLOTS;
        // First, so that no peer is told of a block whose data we cannot serve yet.
        store.addSidecars(block.root, availability.toKeep(pending));
        const timely = clock.isTimely(block.slot);
        await node.importBlock(block, { catchingUp, timely, signaturesChecked }).catch((error) => {
          if (!signal.aborted && !node.chain.getBlock(block.root)) store.removeSidecars(block.root);
          throw error;
        });
        publisher.noteArrival(block.root, arrival);
        publisher.noteDataCheck(pending);
      });
    }
  }

  /** Resolves once the block that is being imported, if any, is through. */
  settled(): Promise<void> {
    return this.#turnstile.run(async () => {});
  }
}
