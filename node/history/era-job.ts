import type { ChainForkConfig } from "@lodestar/config";
import { type Hex, toHex } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import type { EraGroup, JobOf } from "../../core/queue/jobs.ts";
import { BlockError } from "../chain/block-error.ts";
import { computeEpochAtSlot } from "../consensus/slots.ts";
import type { State } from "../consensus/state.ts";
import { getBlockRootAtSlot } from "../consensus/state.ts";
import { startBranch } from "../facts/branch.ts";
import { isVisible } from "../feed/confirmations.ts";
import type { IndexFeed } from "../feed/index-feed.ts";
import { inputError } from "../input-file.ts";
import { readEraBlocks, readEraState } from "./era.ts";
import { Replay } from "./replay.ts";
import { blocksSegment, HistoryConflict, sendBackfilledBlock, sendSegment } from "./segments.ts";

/** Runs era jobs, one at a time. */
export class EraIndexer {
  readonly #config: ChainForkConfig;
  /** The last state that was loaded, for its cache of public keys. */
  #sibling: State | undefined;

  constructor(config: ChainForkConfig) {
    this.#config = config;
  }

  async run(job: JobOf<"era">, feed: IndexFeed): Promise<void> {
    if (await feed.read((view) => isVisible(view, job))) return;
    try {
      await (job.previous ? this.#replay(job, job.previous, feed) : this.#backfill(job, feed));
    } catch (error) {
      throw error instanceof BlockError || error instanceof HistoryConflict ? inputError(job.group.path, error) : error;
    }
    feed.dependencies.log.info(`indexed era ${job.group.era}${job.previous ? "" : ", without rewards"}`);
  }

  async #replay(
    { group, next, startsRun, lastSlot }: JobOf<"era">,
    previous: EraGroup,
    feed: IndexFeed,
  ): Promise<void> {
    const replay = await Replay.begin(
      startBranch(await this.#load(previous)),
      { verified: false, withRegistry: startsRun },
      feed,
    );
    const startRoot = replay.branch.root;
    for (const source of next ? [group, next] : [group]) {
      for await (const block of readEraBlocks(this.#config, source)) {
        if (block.slot > lastSlot) break;
        // The state may include the era's first block, of which it has only the header.
        if (block.root === startRoot) await sendBackfilledBlock(feed, replay.branch.state, block);
        else await replay.apply(block);
      }
    }
    await replay.closeAt(computeEpochAtSlot(lastSlot + 1));
    this.#sibling = replay.branch.state;
  }

  /**
   * Indexes an era without rewards. With no earlier state to replay from, blocks are checked against the era's end
   * state.
   */
  async #backfill({ group, firstSlot, lastSlot }: JobOf<"era">, feed: IndexFeed): Promise<void> {
    const state = await this.#load(group);
    const blocks: { slot: Slot; root: Hex; parentRoot: Hex }[] = [];
    for await (const block of readEraBlocks(this.#config, group)) {
      if (block.slot < firstSlot) continue;
      await sendBackfilledBlock(feed, state, block);
      blocks.push({ slot: block.slot, root: block.root, parentRoot: block.parentRoot });
    }
    await sendSegment(
      feed,
      blocksSegment(
        { firstSlot, lastSlot },
        blocks[0]?.parentRoot ?? toHex(getBlockRootAtSlot(state, lastSlot)),
        blocks,
      ),
    );
  }

  async #load(group: EraGroup): Promise<State> {
    this.#sibling = await readEraState(this.#config, group, this.#sibling);
    return this.#sibling;
  }
}
