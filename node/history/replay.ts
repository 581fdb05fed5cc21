import { setImmediate as yieldToEventLoop } from "node:timers/promises";
import { toHex } from "../../core/bytes.ts";
import type { Epoch, Slot } from "../../core/chain/units.ts";
import { covers } from "../../core/index/coverage.ts";
import type { Segment } from "../../core/index/segment-conflict.ts";
import type { EpochKey, JobOf } from "../../core/queue/jobs.ts";
import { replayBlock, verifyBlock } from "../chain/apply-block.ts";
import { BlockError } from "../chain/block-error.ts";
import { checkProposerSignature } from "../chain/signatures.ts";
import { verifyEnvelope } from "../chain/verify-envelope.ts";
import { computeEpochAtSlot, computeStartSlotAtEpoch } from "../consensus/slots.ts";
import type { GloasState } from "../consensus/state.ts";
import { getCurrentEpoch } from "../consensus/state.ts";
import type { BlockInput } from "../encoding/block.ts";
import type { EnvelopeInput } from "../encoding/envelope.ts";
import type { Branch } from "../facts/branch.ts";
import { advanceToNextEpoch } from "../facts/epoch-transition.ts";
import { envelopeJob } from "../facts/gloas-jobs.ts";
import type { IndexFeed } from "../feed/index-feed.ts";
import { sendAnchor } from "../feed/send-anchor.ts";
import { HistoryConflict, sendSegment } from "./segments.ts";

/** A segment is made canonical in one transaction, during which the head has to wait. */
const EPOCHS_PER_SEGMENT = 4;

export interface ReplayOptions {
  /** The blocks are those of the verified chain, by root, so their signatures need no second check. */
  verified: boolean;
}

/** Replays a chain of finalized blocks without fork choice, and adds them to the index a few epochs at a time. */
export class Replay {
  readonly #feed: IndexFeed;
  readonly #options: ReplayOptions;
  readonly #since: Slot;
  #branch: Branch;
  /** What has been replayed since the last segment. */
  #open: Pick<Segment, "firstSlot" | "parentRoot" | "blocks"> & { epochs: EpochKey[] };

  private constructor(start: Branch, options: ReplayOptions & { resumes: boolean }, feed: IndexFeed) {
    this.#feed = feed;
    this.#options = options;
    this.#branch = start;
    const { slot, latestBlockHeader } = start.state;
    this.#since = options.resumes ? slot - 1 : slot;
    const epochs = options.resumes ? [{ epoch: getCurrentEpoch(start.state), dependentRoot: start.root }] : [];
    this.#open = {
      firstSlot: options.resumes ? slot : latestBlockHeader.slot + 1,
      parentRoot: start.root,
      blocks: [],
      epochs,
    };
  }

  /** Opens a coverage range at `start`, or continues the range that ends there. */
  static async begin(
    start: Branch,
    options: ReplayOptions & { withRegistry: boolean },
    feed: IndexFeed,
  ): Promise<Replay> {
    await checkDetailIsKept(start, feed);
    const resumes = await endsARange(start, feed);
    if (!resumes) {
      await checkStart(start, feed);
      await sendAnchor(feed, start, { head: null, withRegistry: options.withRegistry });
    }
    return new Replay(start, { ...options, resumes }, feed);
  }

  get branch(): Branch {
    return this.#branch;
  }

  /** Throws a BlockError if the block is invalid, or is not the child of the last one. */
  async apply(block: BlockInput): Promise<void> {
    const { slot, root, parentRoot } = block;
    if (parentRoot !== this.#branch.root) throw new BlockError(slot, { code: "unknown_parent", parentRoot });
    // Checked first, as a forged slot would make us process and index any number of empty epochs.
    if (!this.#options.verified) checkProposerSignature(this.#branch.state, block.signed);
    if (computeEpochAtSlot(slot) >= computeEpochAtSlot(this.#open.firstSlot) + EPOCHS_PER_SEGMENT) {
      await this.closeAt(computeEpochAtSlot(slot));
    }
    const { branch, jobs } = await (this.#options.verified ? replayBlock : verifyBlock)(this.#branch, block);
    this.#branch = branch;
    this.#open.blocks.push({ slot, root });
    await this.#send(jobs);
  }

  /** Indexes the last block's envelope, which no reward depends on. Throws an EnvelopeError if it is invalid. */
  async reveal(envelope: EnvelopeInput): Promise<void> {
    verifyEnvelope(this.#branch, envelope);
    const { blobKzgCommitments } = (this.#branch.state as GloasState).latestExecutionPayloadBid;
    await this.#feed.send([envelopeJob(envelope, blobKzgCommitments.length)]);
  }

  /**
   * Advances the state to the start of `epoch`, and indexes all earlier slots. Their blocks must all have been applied.
   */
  async closeAt(epoch: Epoch): Promise<void> {
    while (getCurrentEpoch(this.#branch.state) < epoch) {
      const { branch, job } = advanceToNextEpoch(this.#branch);
      this.#branch = branch;
      await this.#send([job]);
    }
    await this.#publish(computeStartSlotAtEpoch(epoch) - 1);
  }

  /** Indexes all up to the last block, wherever in its epoch that is. */
  finish(): Promise<void> {
    return this.#publish(this.#branch.state.latestBlockHeader.slot);
  }

  async #send(jobs: (JobOf<"epoch"> | JobOf<"block">)[]): Promise<void> {
    for (const job of jobs) {
      if (job.type === "epoch")
        this.#open.epochs.push({ epoch: job.opening.epoch, dependentRoot: job.opening.dependentRoot });
    }
    await this.#feed.send(jobs);
    // This thread also imports the head and renews BullMQ's job lock, so the replay must not hog it.
    await yieldToEventLoop();
  }

  async #publish(lastSlot: Slot): Promise<void> {
    const { epochs, ...stretch } = this.#open;
    if (lastSlot < Math.max(stretch.firstSlot, this.#since)) return;
    await sendSegment(this.#feed, { type: "segment", ...stretch, lastSlot, replay: { since: this.#since, epochs } });
    // The last epoch is carried into the next segment: if a starting state lies in that epoch, only that segment can
    // replace the starting state's row with the replayed one.
    this.#open = { firstSlot: lastSlot + 1, parentRoot: this.#branch.root, blocks: [], epochs: epochs.slice(-1) };
  }
}

export async function checkDetailIsKept({ state }: Branch, feed: IndexFeed): Promise<void> {
  const { detailFromEpoch } = await feed.read(({ chain }) => chain);
  if (getCurrentEpoch(state) >= detailFromEpoch) return;
  throw new HistoryConflict(
    `its history cannot join the index, as --retain-days has dropped the detail before epoch ${detailFromEpoch}`,
  );
}

/** Whether an indexed epoch transition produced this very state, so that its coverage range can be continued. */
function endsARange({ state, root, openingSlot }: Branch, feed: IndexFeed): Promise<boolean> {
  const epoch = getCurrentEpoch(state);
  return feed.read(async ({ coverage }) => {
    if (openingSlot !== computeStartSlotAtEpoch(epoch) || !covers(coverage.rewards, openingSlot - 1)) return false;
    return feed.index.hasTransition({ epoch, dependentRoot: root });
  });
}

async function checkStart({ state, root }: Branch, feed: IndexFeed): Promise<void> {
  const { slot } = state.latestBlockHeader;
  const epoch = getCurrentEpoch(state);
  await feed.read(async (view) => {
    const indexed = await feed.index.slot(slot);
    if (indexed && (!indexed.blockRoot || toHex(indexed.blockRoot) !== root)) {
      throw new HistoryConflict(`its state conflicts with the indexed chain at slot ${slot}`);
    }
    if (covers(view.coverage.rewards, state.slot)) return;
    const sharesEpoch =
      (await feed.index.canonicalEpoch(epoch))?.anchor || covers(view.coverage.rewards, computeStartSlotAtEpoch(epoch));
    if (sharesEpoch) throw new HistoryConflict(`its state is from epoch ${epoch}, a part of which is indexed already`);
    if (slot > view.head.slot)
      throw new HistoryConflict(`its state is newer than the indexed head at slot ${view.head.slot}`);
  });
}
