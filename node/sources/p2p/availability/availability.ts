import { EventEmitter, once } from "node:events";
import type { ChainForkConfig } from "@lodestar/config";
import { LRUCache } from "lru-cache";
import { bytesEqual, type Hex } from "../../../../core/bytes.ts";
import type { Slot } from "../../../../core/chain/units.ts";
import { computeEpochAtSlot, computeStartSlotAtEpoch } from "../../../consensus/slots.ts";
import { type BlockInput, bidOf, blobCountOf } from "../../../encoding/block.ts";
import type { EnvelopeInput } from "../../../encoding/envelope.ts";
import type { WallClock } from "../../wall-clock.ts";
import type { LocalNode } from "../local-node.ts";
import type { Peer } from "../peers/peer.ts";
import { type Sidecar, sidecarKindAt } from "./sidecar.ts";

/** For how many blocks gossiped sidecars are kept while the block itself has yet to arrive. */
const WAITING_BLOCKS = 16;
/** How many given-up envelopes are remembered: well over the blocks that range sync and backfill hold at once. */
const GONE_ENVELOPES = 1024;

/** Where the retention window for blobs and columns begins. Infinity on a chain that has neither. */
export function firstSlotWithData(config: ChainForkConfig, currentSlot: Slot): Slot {
  const epoch = computeEpochAtSlot(currentSlot);
  const blobs = Math.max(config.DENEB_FORK_EPOCH, epoch - config.MIN_EPOCHS_FOR_BLOB_SIDECARS_REQUESTS);
  const columns = Math.max(config.FULU_FORK_EPOCH, epoch - config.MIN_EPOCHS_FOR_DATA_COLUMN_SIDECARS_REQUESTS);
  return computeStartSlotAtEpoch(blobs < config.FULU_FORK_EPOCH ? blobs : columns);
}

/** An envelope that is yet to be imported, and the peer to penalise if it is invalid. */
export interface EnvelopeCopy {
  input: EnvelopeInput;
  from: Peer;
  via: "gossip" | "request";
}

/** A block and its verified sidecars so far. From Gloas on, sidecars belong to the envelope, which may never come. */
export class BlockWithData {
  readonly block: BlockInput;
  readonly sidecars = new Map<number, Sidecar>();
  envelope: EnvelopeCopy | null = null;
  readonly #needed: readonly number[];

  constructor(block: BlockInput, needed: readonly number[]) {
    this.block = block;
    this.#needed = needed;
  }

  /** The sidecar indices still needed. `is_data_available` holds once this is empty. */
  get missing(): number[] {
    return this.#needed.filter((index) => !this.sidecars.has(index));
  }

  get lacksEnvelope(): boolean {
    return bidOf(this.block) !== null && this.envelope === null;
  }

  get isComplete(): boolean {
    return !this.lacksEnvelope && this.missing.length === 0;
  }

  /**
   * Whether a sidecar's header has the block's signature. The root does not cover it, and we must not serve a bad copy.
   */
  matches({ header }: Sidecar): boolean {
    return !header || bytesEqual(header.signature, this.block.signed.signature);
  }

  add(sidecar: Sidecar): void {
    if (this.#needed.includes(sidecar.index)) this.sidecars.set(sidecar.index, sidecar);
  }
}

export interface AvailabilityDependencies {
  config: ChainForkConfig;
  clock: WallClock;
  local: Pick<LocalNode, "sampledColumns" | "custodyColumns">;
}

/** Which sidecars a block needs, those that gossip has brought, and which envelopes we do without. */
export class Availability {
  readonly #dependencies: AvailabilityDependencies;
  readonly #gossiped = new LRUCache<Hex, Map<number, Sidecar>>({ max: WAITING_BLOCKS });
  readonly #goneEnvelopes = new LRUCache<Hex, true>({ max: GONE_ENVELOPES });
  readonly #arrivals = new EventEmitter();

  constructor(dependencies: AvailabilityDependencies) {
    this.#dependencies = dependencies;
  }

  /**
   * Starts tracking a block's data. A new block needs every column that we sample. A block from before our checkpoint
   * is known to be available, and needs only the custody columns that we serve.
   */
  expect(block: BlockInput, columns: "sampledColumns" | "custodyColumns" = "sampledColumns"): BlockWithData {
    const { config, clock, local } = this.#dependencies;
    const blobs = block.slot >= firstSlotWithData(config, clock.slot) ? blobCountOf(block) : 0;
    const hasColumns = blobs > 0 && sidecarKindAt(config, block.slot) === "data_column";
    return new BlockWithData(block, hasColumns ? local[columns] : Array.from({ length: blobs }, (_, index) => index));
  }

  /**
   * Records that no peer served a finalized block's envelope. Its child is imported without it, as from an era file.
   */
  giveUpEnvelope(root: Hex): void {
    this.#goneEnvelopes.set(root, true);
  }

  isEnvelopeGone(root: Hex): boolean {
    return this.#goneEnvelopes.has(root);
  }

  /** The block's sidecars that we must store and serve: all blobs, and our custody columns. */
  toKeep({ sidecars }: BlockWithData): Sidecar[] {
    const { custodyColumns } = this.#dependencies.local;
    return [...sidecars.values()].filter(({ value, index }) => "blob" in value || custodyColumns.includes(index));
  }

  /** Keeps a sidecar that has passed gossip validation, until its block collects it. */
  addGossiped(sidecar: Sidecar): void {
    this.#gossiped.set(sidecar.root, (this.#gossiped.get(sidecar.root) ?? new Map()).set(sidecar.index, sidecar));
    this.#arrivals.emit(sidecar.root);
  }

  /** Fills in what gossip has brought, and waits this long for the rest. */
  async collect(pending: BlockWithData, waitMs: number): Promise<void> {
    const { root } = pending.block;
    const signal = AbortSignal.timeout(Math.ceil(waitMs));
    do {
      for (const sidecar of this.#gossiped.get(root)?.values() ?? []) pending.add(sidecar);
    } while (pending.missing.length > 0 && (await once(this.#arrivals, root, { signal }).catch(() => false)));
  }
}
