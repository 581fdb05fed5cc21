import { LRUCache } from "lru-cache";
import type { Hex } from "../../../../core/bytes.ts";
import type { Slot, SlotRange } from "../../../../core/chain/units.ts";
import { waitForRoom } from "../../../../core/disk-room.ts";
import { describeError, required } from "../../../../core/errors.ts";
import type { Logger } from "../../../../core/log.ts";
import { EnvelopeError } from "../../../chain/envelope-error.ts";
import { verifyPastEnvelope } from "../../../chain/verify-envelope.ts";
import { type BlockInput, bidOf, decodeBlockSsz } from "../../../encoding/block.ts";
import { decodeEnvelopeSsz, type EnvelopeInput } from "../../../encoding/envelope.ts";
import type { Archive, BlockCheck, EnvelopeCheck } from "../../source.ts";
import type { Availability, BlockWithData, EnvelopeCopy } from "../availability/availability.ts";
import { fetchRangeData } from "../availability/fetch-range-data.ts";
import { type FetchDependencies, fetchSidecars } from "../availability/fetch-sidecars.ts";
import { leastBusy, type Peer } from "../peers/peer.ts";
import type { Publisher } from "../publisher.ts";
import { orNull } from "../req-resp/client.ts";
import { Semaphore } from "../req-resp/limits.ts";
import type { ServedChain } from "../served-chain.ts";
import { penalizeForEnvelope } from "./import-failure.ts";
import { BATCH_SLOTS } from "./range-sync.ts";

export interface ArchiveDependencies extends FetchDependencies {
  availability: Availability;
  publisher: Publisher;
  served: ServedChain;
  log: Logger;
  signal: AbortSignal;
}

/** What one peer gave for a range of slots. */
interface Window extends SlotRange {
  peer: Peer;
  blocks: BlockWithData[];
}

/** How many peers are asked before a block counts as not to be had just now. */
const PEERS_ASKED = 4;
/** Prysm keeps blocks without their payloads, and fails a request once its execution client has pruned one. */
const OLD_BLOCKS = { mayBePruned: true };

/** Old blocks from peers. What backfill fetches for the index also extends what we serve, with envelopes and sidecars. */
export class PeerArchive implements Pick<Archive, "blockAtSlot" | "blockByRoot" | "envelopeByRoot"> {
  readonly #dependencies: ArchiveDependencies;
  /** Backfill asks slot by slot, going back, and peers are asked for a batch at a time. */
  readonly #windows = new LRUCache<number, Promise<Window | null>>({ max: 3 });
  /** Recently verified blocks. Each joins the serving store once its child is there. */
  readonly #checked = new LRUCache<Hex, BlockWithData>({ max: 2 * BATCH_SLOTS });
  readonly #extending = new Semaphore(1);
  /**
   * The block at which serving stops, as no peer has its envelope. Kept so that peers are not asked again and again.
   */
  #lacksEnvelope: BlockWithData | null = null;

  constructor(dependencies: ArchiveDependencies) {
    this.#dependencies = dependencies;
  }

  async blockAtSlot(slot: Slot, check: BlockCheck): Promise<BlockInput | null> {
    const key = windowOf(slot);
    const download = this.#windows.get(key) ?? this.#download(slot);
    this.#windows.set(key, download);
    const window = await download;
    const found = window?.blocks.find(({ block }) => block.slot === slot);
    if (window && spans(window, slot) && (!found || (await this.#accept(found, window.peer, check))))
      return found?.block ?? null;
    this.#windows.delete(key);
    return null;
  }

  async blockByRoot(root: Hex, check: BlockCheck): Promise<BlockInput | null> {
    const { served, requests } = this.#dependencies;
    const held = served.block(root);
    if (held) return decodeBlockSsz(served.config, held);
    for (const peer of this.#peersToAsk()) {
      const block = await requests.blockByRoot(peer, root, OLD_BLOCKS).catch(orNull);
      const [found] = block ? await this.#withData([block], peer, "root") : [];
      if (!found || !(await this.#accept(found, peer, check))) continue;
      await this.#penalizeOmission(found.block);
      return block;
    }
    return null;
  }

  async envelopeByRoot(root: Hex, check: EnvelopeCheck): Promise<EnvelopeInput | null> {
    const { served } = this.#dependencies;
    const held = served.envelope(root);
    if (held) return decodeEnvelopeSsz(served.config, held.ssz);
    return (await this.#findEnvelope(root, check))?.input ?? null;
  }

  *#peersToAsk(): Generator<Peer> {
    const candidates = new Set(this.#dependencies.peers.ready);
    if (candidates.size === 0) throw new Error("no peer is connected");
    for (let count = 0; count < PEERS_ASKED; count++) {
      const peer = leastBusy(candidates);
      if (!peer) break;
      candidates.delete(peer);
      yield peer;
    }
  }

  /** A verified envelope: the copy fetched with the block, or else a copy requested by root. */
  async #findEnvelope(root: Hex, check: EnvelopeCheck): Promise<EnvelopeCopy | null> {
    const found = this.#checked.get(root);
    const passes = (copy: EnvelopeCopy) => {
      if (found) found.envelope = null;
      try {
        check(copy.input);
      } catch (error) {
        if (!(error instanceof EnvelopeError)) throw error;
        penalizeForEnvelope(copy, error);
        return false;
      }
      if (found) found.envelope = copy;
      return true;
    };
    if (found?.envelope && passes(found.envelope)) return found.envelope;
    const { requests, availability } = this.#dependencies;
    if (availability.isEnvelopeGone(root)) return null;
    // The slot is used only to tell whether the block is finalized, which every backfilled block is, so 0 will do.
    const block = found?.block ?? { root, slot: 0 };
    for (const from of this.#peersToAsk()) {
      const [input] = (await requests.envelopesByRoot(from, [block]).catch(orNull))?.items ?? [];
      const copy = input && ({ input, from, via: "request" } as const);
      if (copy && passes(copy)) return copy;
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
    // Backfill needs the newest first, and those come last, so a response that was cut is completed at once.
    const blocks: BlockInput[] = [];
    for (let { firstSlot } = range; firstSlot <= slot; ) {
      const answer = await requests.blocksByRange(peer, { ...range, firstSlot }, OLD_BLOCKS).catch(orNull);
      if (!answer) return null;
      blocks.push(...answer.items);
      firstSlot = (answer.isCut ? required(blocks.at(-1), "the last block that fitted").slot : slot) + 1;
    }
    return { ...range, peer, blocks: await this.#withData(blocks, peer, "range") };
  }

  /**
   * Fetches the blocks' sidecars. The index needs none, so a block without them is still used, but not advertised with
   * data.
   */
  async #withData(blocks: BlockInput[], peer: Peer, by: "range" | "root"): Promise<BlockWithData[]> {
    const pending = blocks.map((block) => this.#dependencies.availability.expect(block, "custodyColumns"));
    // Errors are ignored: a bad block signature ends the fetch early, and `#accept` then finds it again.
    const withOwnPayload = pending.filter(({ block }) => !bidOf(block));
    await (by === "range"
      ? fetchRangeData(pending, peer, this.#dependencies)
      : fetchSidecars(withOwnPayload, { by, claimers: new Set([peer]) }, this.#dependencies)
    ).catch(() => {});
    return pending;
  }

  async #accept(found: BlockWithData, peer: Peer, check: BlockCheck): Promise<boolean> {
    try {
      check(found.block);
    } catch (error) {
      peer.penalize("severe", describeError(error));
      return false;
    }
    this.#dependencies.publisher.noteDataCheck(found);
    this.#checked.set(found.block.root, found);
    await this.#extending.run(() => this.#extendServed());
    return true;
  }

  async #extendServed(): Promise<void> {
    const { served, availability } = this.#dependencies;
    const nextOlder = () => this.#checked.get(served.nextOlderRoot());
    for (let next = nextOlder(); next && next !== this.#lacksEnvelope; next = nextOlder()) {
      const isFull = served.needsEnvelope(next.block);
      const envelope = isFull ? await this.#completePayload(next) : null;
      // Serving stops here, as without the envelope the payload would look withheld.
      if (isFull && !envelope) {
        this.#lacksEnvelope = next;
        return;
      }
      const [{ block }, sidecars] = [next, next.missing.length === 0 ? availability.toKeep(next) : []];
      // The serving store may have been reset while we waited, so the root is checked again.
      const extend = () => block.root !== served.nextOlderRoot() || served.extendBack(block, envelope, sidecars);
      if (!(await waitForRoom(extend, this.#dependencies))) return;
    }
  }

  /**
   * Fetches a block's envelope and columns. Null if no peer has the envelope, or its builder index now has another key.
   */
  async #completePayload(pending: BlockWithData): Promise<EnvelopeInput | null> {
    const { chain, publisher } = this.#dependencies;
    let isVerified = false;
    const copy = await this.#findEnvelope(pending.block.root, (envelope) => {
      isVerified = verifyPastEnvelope(chain.headState(), pending.block, envelope);
    });
    if (!copy || !isVerified) return null;
    if (pending.missing.length > 0) {
      await fetchSidecars([pending], { by: "root", claimers: new Set() }, this.#dependencies);
      publisher.noteDataCheck(pending);
    }
    return copy.input;
  }

  /** Penalises the peer whose range response left out a block that we then found by root. */
  async #penalizeOmission({ slot, root }: BlockInput): Promise<void> {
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
