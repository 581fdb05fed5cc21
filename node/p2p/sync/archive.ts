import { LRUCache } from "lru-cache";
import type { Hex } from "../../../core/bytes.ts";
import type { Slot, SlotRange } from "../../../core/chain/units.ts";
import { describeError } from "../../../core/errors.ts";
import { type BlockInput, decodeBlockSsz } from "../../encoding/block.ts";
import type { Archive, BlockCheck } from "../../sources/source.ts";
import type { Availability, BlockWithData } from "../availability/availability.ts";
import { type FetchDependencies, fetchSidecars } from "../availability/fetch-sidecars.ts";
import { leastBusy, type Peer } from "../peers/peer.ts";
import type { Publisher } from "../publisher.ts";
import { orNull } from "../req-resp/client.ts";
import type { ServedChain } from "../served-chain.ts";
import { BATCH_SLOTS } from "./range-sync.ts";

export interface ArchiveDependencies extends FetchDependencies {
  availability: Availability;
  publisher: Publisher;
  served: ServedChain;
}

/** What one peer gave for a range of slots. */
interface Window extends SlotRange {
  peer: Peer;
  blocks: BlockWithData[];
}

/** How many peers are asked before a block counts as not to be had just now. */
const PEERS_ASKED = 4;

/** Old blocks from peers. What backfill fetches for the index also extends what we serve, with its sidecars. */
export class PeerArchive implements Pick<Archive, "blockAtSlot" | "blockByRoot"> {
  readonly #dependencies: ArchiveDependencies;
  /** Backfill asks slot by slot, going back, and peers are asked for a batch at a time. */
  readonly #windows = new LRUCache<number, Promise<Window | null>>({ max: 3 });
  /** Checked blocks that wait for their child to be served. */
  readonly #unlinked = new LRUCache<Hex, BlockWithData>({ max: 2 * BATCH_SLOTS });

  constructor(dependencies: ArchiveDependencies) {
    this.#dependencies = dependencies;
  }

  async blockAtSlot(slot: Slot, check: BlockCheck): Promise<BlockInput | null> {
    const key = windowOf(slot);
    const download = this.#windows.get(key) ?? this.#download(slot);
    this.#windows.set(key, download);
    const window = await download;
    const found = window?.blocks.find(({ block }) => block.slot === slot);
    if (window && spans(window, slot) && (!found || this.#accept(found, window.peer, check)))
      return found?.block ?? null;
    this.#windows.delete(key);
    return null;
  }

  async blockByRoot(root: Hex, check: BlockCheck): Promise<BlockInput | null> {
    const { served, peers, requests } = this.#dependencies;
    const held = served.block(root);
    if (held) return decodeBlockSsz(served.config, held);
    const candidates = new Set(peers.ready);
    if (candidates.size === 0) throw new Error("no peer is connected");
    for (let count = 0; count < PEERS_ASKED; count++) {
      const peer = leastBusy(candidates);
      if (!peer) break;
      candidates.delete(peer);
      const block = await requests.blockByRoot(peer, root).catch(orNull);
      const [found] = block ? await this.#withData([block], peer, "root") : [];
      if (!found || !this.#accept(found, peer, check)) continue;
      await this.#doubtWindow(found.block);
      return block;
    }
    return null;
  }

  async #download(slot: Slot): Promise<Window | null> {
    const { peers, requests } = this.#dependencies;
    const peer = leastBusy(
      peers.ready.filter((other) => other.reachesBackTo(slot) && (other.status?.headSlot ?? 0) >= slot),
    );
    if (!peer) return null;
    const range = { firstSlot: Math.max(windowOf(slot), peer.status?.earliestAvailableSlot ?? 0), lastSlot: slot };
    const blocks = await requests.blocksByRange(peer, range).catch(orNull);
    return blocks && { ...range, peer, blocks: await this.#withData(blocks, peer, "range") };
  }

  /** The index needs no sidecars, so a block without them is taken all the same, and is not advertised as having them. */
  async #withData(blocks: BlockInput[], peer: Peer, by: "range" | "root"): Promise<BlockWithData[]> {
    const pending = blocks.map((block) => this.#dependencies.availability.expect(block, "custodyColumns"));
    // A block with a bad signature ends this early. The check that follows finds it too.
    await fetchSidecars(pending, { by, claimers: new Set([peer]) }, this.#dependencies).catch(() => {});
    return pending;
  }

  #accept(found: BlockWithData, peer: Peer, check: BlockCheck): boolean {
    const { served, availability, publisher } = this.#dependencies;
    try {
      check(found.block);
    } catch (error) {
      peer.penalize("severe", describeError(error));
      return false;
    }
    publisher.noteDataCheck(found);
    this.#unlinked.set(found.block.root, found);
    for (
      let next = this.#unlinked.get(served.nextOlderRoot());
      next;
      next = this.#unlinked.get(next.block.parentRoot)
    ) {
      this.#unlinked.delete(next.block.root);
      if (!served.extendBack(next.block, next.missing.length === 0 ? availability.toKeep(next) : [])) break;
    }
    return true;
  }

  /** A block that had to be fetched by root shows up whoever answered for its slot without it. */
  async #doubtWindow({ slot, root }: BlockInput): Promise<void> {
    const window = await this.#windows.get(windowOf(slot));
    // Not every client serves the genesis block by range.
    if (!window || !spans(window, slot) || slot === 0 || window.blocks.some(({ block }) => block.root === root)) return;
    window.peer.penalize("moderate", `it left out the block at slot ${slot}`);
    this.#windows.delete(windowOf(slot));
  }
}

function windowOf(slot: Slot): Slot {
  return slot - (slot % BATCH_SLOTS);
}

function spans({ firstSlot, lastSlot }: SlotRange, slot: Slot): boolean {
  return firstSlot <= slot && slot <= lastSlot;
}
