import type { BeaconConfig } from "@lodestar/config";
import { ZERO_HASH } from "@lodestar/params";
import type { fulu } from "@lodestar/types";
import { fromHex, type Hex } from "../../../core/bytes.ts";
import type { Slot, SlotRange } from "../../../core/chain/units.ts";
import type { BeaconNode } from "../../beacon-node.ts";
import { type BlockInput, blobCountOf } from "../../encoding/block.ts";
import type { EnvelopeInput } from "../../encoding/envelope.ts";
import type { BlockSummary } from "../../fork-choice/types.ts";
import {
  buildsOnPayload,
  type Link,
  linkOf,
  type ServingStore,
  type StoredEnvelope,
  type StoredSidecar,
} from "../../store/serving-store.ts";
import type { WallClock } from "../wall-clock.ts";
import { firstSlotWithData } from "./availability/availability.ts";
import { digestAt } from "./digests.ts";

/** Our chain as served to peers: finalized blocks from the serving store, and later blocks from the node's store. */
export class ServedChain {
  readonly config: BeaconConfig;
  readonly #node: BeaconNode;
  readonly #store: ServingStore;
  readonly #clock: WallClock;
  /** Blocks imported from files have no sidecars. Found once, as every block from peers comes with its sidecars. */
  readonly #lastUnfinalizedSlotLackingData: Slot;

  constructor({ node, store, clock }: { node: BeaconNode; store: ServingStore; clock: WallClock }) {
    this.config = node.chain.config;
    this.#node = node;
    this.#store = store;
    this.#clock = clock;
    const lacksData = ({ root }: BlockSummary) => {
      const block =
        store.sidecarIndices(root).length === 0 && !node.chain.awaitsEnvelope(root) && node.storedBlock(root);
      return block && blobCountOf(block) > 0;
    };
    this.#lastUnfinalizedSlotLackingData = this.#headBranch().find(lacksData)?.slot ?? -1;
  }

  status(): fulu.Status {
    const { chain } = this.#node;
    const [head, finalized] = [chain.head(), chain.provenFinality()];
    const firstSidecarSlot = this.firstSidecarSlot();
    const lacksSidecars = firstSidecarSlot > firstSlotWithData(this.config, this.#clock.slot);
    return {
      forkDigest: digestAt(this.config, this.#clock.slot),
      finalizedRoot: finalized.epoch === 0 ? ZERO_HASH : fromHex(finalized.root),
      finalizedEpoch: finalized.epoch,
      headRoot: fromHex(head.root),
      headSlot: head.slot,
      earliestAvailableSlot: lacksSidecars ? firstSidecarSlot : this.firstBlockSlot(),
    };
  }

  /** From here on we have every block. */
  firstBlockSlot(): Slot {
    const slot = this.#finalBlocks().oldest?.slot ?? this.#node.chain.finalizedBlock.slot + 1;
    // No block comes between genesis and slot 1, and some clients leave the genesis block out anyway.
    return slot === 1 ? 0 : slot;
  }

  /** From here on we have every block, and the sidecars of those that are in the retention window. */
  firstSidecarSlot(): Slot {
    const lacking = Math.max(this.#finalBlocks().lastSlotLackingData ?? -1, this.#lastUnfinalizedSlotLackingData);
    return Math.max(
      this.firstBlockSlot(),
      lacking >= firstSlotWithData(this.config, this.#clock.slot) ? lacking + 1 : 0,
    );
  }

  /** The roots of the canonical blocks in the range. */
  canonical(range: SlotRange): Hex[] {
    return this.#linksFrom(range).flatMap(({ slot, root }) => (slot <= range.lastSlot ? root : []));
  }

  /** The roots of the canonical Gloas blocks in the range whose payloads are part of the chain. */
  canonicalPayloads(range: SlotRange): Hex[] {
    const links = this.#linksFrom(range);
    const { chain } = this.#node;
    const isFull = (link: Link, child: Link | undefined) =>
      child ? buildsOnPayload(child, link) : chain.headPayload() === "full";
    return links.flatMap((link, at) => (link.slot <= range.lastSlot && isFull(link, links[at + 1]) ? link.root : []));
  }

  /** The checkpoint at a final slot. Null if the slot is not final, or before what we hold. */
  finalRootAt(slot: Slot): Hex | null {
    const { chain } = this.#node;
    if (slot > chain.finalizedSlot) return null;
    const final = chain.finalizedBlock;
    return slot >= final.slot ? final.root : (this.#finalBlocks().rootAt(slot) ?? null);
  }

  /** As SSZ, from any branch. */
  block(root: Hex): Uint8Array | null {
    return this.#store.block(root) ?? this.#node.storedBlock(root)?.ssz ?? null;
  }

  /** From any branch, and whether or not anything builds on it. */
  envelope(root: Hex): StoredEnvelope | null {
    return this.#store.envelope(root) ?? this.#node.storedEnvelope(root);
  }

  /** In the order of their indices. */
  *sidecars(root: Hex, indices?: readonly number[]): Iterable<StoredSidecar> {
    for (const index of this.#store.sidecarIndices(root)) {
      const sidecar = (indices?.includes(index) ?? true) && this.#store.sidecar(root, index);
      if (sidecar) yield sidecar;
    }
  }

  /** The root of the next older block to serve, which is the parent of the oldest that we hold. */
  nextOlderRoot(): Hex {
    return this.#finalBlocks().oldest?.parentRoot ?? this.#node.chain.finalizedBlock.root;
  }

  /** Whether the block of `nextOlderRoot` cannot be served without its envelope. */
  needsEnvelope(block: BlockInput): boolean {
    const [child] = this.#linksFrom({ firstSlot: block.slot + 1, lastSlot: block.slot + 1 });
    return buildsOnPayload(child, linkOf(block));
  }

  /** Takes the block of `nextOlderRoot`. Returns false if it is older than what we keep. */
  extendBack(block: BlockInput, envelope: EnvelopeInput | null, sidecars: readonly StoredSidecar[]): boolean {
    if (!this.#store.keeps(block.slot)) return false;
    this.#store.addSidecars(block.root, sidecars);
    this.#store.extendBack(block, envelope);
    return true;
  }

  /** The head's chain through the range, and at least a block further if it has one. */
  #linksFrom(range: SlotRange): Link[] {
    const store = this.#finalBlocks();
    const final = store.linksFrom(range);
    if (final.some(({ slot }) => slot > range.lastSlot)) return final;
    const from = Math.max(range.firstSlot, (store.newest?.slot ?? -1) + 1);
    return [
      ...final,
      ...this.#headBranch()
        .filter(({ slot }) => slot >= from)
        .toArray()
        .reverse(),
    ];
  }

  #finalBlocks(): ServingStore {
    this.#node.keepFinalBlocks();
    return this.#store;
  }

  /** From the head back to the finalized block. */
  *#headBranch(): Generator<BlockSummary> {
    const { chain } = this.#node;
    for (let block = chain.getBlock(chain.head().root); block; block = chain.getBlock(block.parentRoot)) yield block;
  }
}
