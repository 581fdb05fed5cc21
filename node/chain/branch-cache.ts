import { BUILDER_INDEX_SELF_BUILD, ForkSeq } from "@lodestar/params";
import { LRUCache } from "lru-cache";
import type { Hex } from "../../core/bytes.ts";
import type { Epoch, Slot } from "../../core/chain/units.ts";
import { computeEpochAtSlot } from "../consensus/slots.ts";
import { getCurrentEpoch, isPostGloas, type State } from "../consensus/state.ts";
import type { BlockInput } from "../encoding/block.ts";
import type { Branch } from "../facts/branch.ts";
import { precomputeNextEpoch } from "../facts/epoch-transition.ts";
import type { Checkpoint } from "../fork-choice/types.ts";
import { DamagedFileError } from "../store/damaged-file.ts";
import type { NodeStore } from "../store/node-store.ts";
import { type AppliedBlock, replayBlock } from "./apply-block.ts";

/** Each state pins megabytes of participation flags, so few are kept while catching up, when reorgs are rare. */
const RECENT_BLOCKS = { following: 32, catchingUp: 3 };
const RECENT_CHECKPOINTS = 4;

type Pace = keyof typeof RECENT_BLOCKS;

/** The states of recent blocks and checkpoints. Any other is replayed from those or a snapshot, so memory stays flat. */
export class BranchCache {
  readonly #byBlock = new LRUCache<Hex, Branch>({ max: RECENT_BLOCKS.following });
  readonly #byCheckpoint = new LRUCache<string, Branch>({ max: RECENT_CHECKPOINTS });
  readonly #store: NodeStore;
  /** Any state of this chain, for its config and key cache. */
  #sibling: State;

  constructor(base: Branch, store: NodeStore) {
    this.#store = store;
    this.#sibling = base.state;
    this.#byBlock.set(base.root, base);
  }

  get anyState(): State {
    return this.#sibling;
  }

  add({ branch, epochStart }: AppliedBlock, pace: Pace): void {
    this.#sibling = branch.state;
    this.#byBlock.set(branch.root, branch);
    while (this.#byBlock.size > RECENT_BLOCKS[pace]) this.#byBlock.pop();
    if (!epochStart) return;
    const checkpoint = branch.state.slot === epochStart.state.slot ? branch : epochStart;
    this.#byCheckpoint.set(checkpointKey(checkpoint.root, getCurrentEpoch(checkpoint.state)), checkpoint);
  }

  /**
   * The state after a block, not advanced to a later epoch: a child's import has to run those transitions to get their
   * jobs. The exception is the store's oldest snapshot, whose epochs are indexed already.
   */
  get(root: Hex): Branch {
    const toReplay: BlockInput[] = [];
    let branch = this.#find(root, this.#store.snapshots[0]?.slot ?? 0);
    while (!branch) {
      const block = this.#store.readBlock(this.#sibling.config, toReplay.at(-1)?.parentRoot ?? root);
      toReplay.push(block);
      branch = this.#find(block.parentRoot, block.slot);
    }
    for (const block of toReplay.toReversed()) branch = replayBlock(branch, block).branch;
    if (toReplay.length > 0) this.#byBlock.set(root, branch);
    return branch;
  }

  /** As `get`, but undefined where that would replay blocks. */
  peek(root: Hex): Branch | undefined {
    return this.#byBlock.peek(root);
  }

  /** The spec's `checkpoint_states`. */
  checkpointState({ root, epoch }: Checkpoint): State {
    const cached = this.#byCheckpoint.get(checkpointKey(root, epoch));
    let branch = cached ?? this.get(root);
    // Gossip asks just before the epoch's first block is imported, which then finds the transition done.
    while (computeEpochAtSlot(branch.state.slot) < epoch) branch = precomputeNextEpoch(branch).branch;
    return branch.state;
  }

  #find(root: Hex, slot: Slot): Branch | undefined {
    const cached = this.#byBlock.get(root);
    if (cached) return cached;
    const checkpoint = this.#byCheckpoint.find(
      ({ state, root: latest }) => latest === root && state.slot <= Math.max(slot, state.latestBlockHeader.slot),
    );
    if (checkpoint) return checkpoint;
    const snapshot = this.#store.snapshots.findLast((saved) => saved.root === root && saved.slot <= slot);
    if (!snapshot) return undefined;
    // The oldest snapshot has no fallback, so damage to it is an error. It is finalized: only verified blocks follow it.
    if (snapshot === this.#store.snapshots[0])
      return this.#store.readSnapshot(this.#sibling.config, snapshot, this.#sibling);
    // A later one only saves time. If it is unusable, the caller replays from an earlier one.
    const branch = this.#store.readSnapshotIfWhole(this.#sibling.config, snapshot, this.#sibling);
    return branch instanceof DamagedFileError || hasUnfilledBid(branch.state) ? undefined : branch;
  }
}

/**
 * Whether this is a state at the Gloas upgrade that slotwatch 0.1.0 saved, by the rules of its time. The block of that
 * very slot replaces the bid, but a later one would get a wrong state root.
 */
function hasUnfilledBid(state: State): boolean {
  const isUpgradedOnly = isPostGloas(state) && state.config.getForkSeq(state.latestBlockHeader.slot) < ForkSeq.gloas;
  return isUpgradedOnly && state.latestExecutionPayloadBid.builderIndex !== BUILDER_INDEX_SELF_BUILD;
}

function checkpointKey(root: Hex, epoch: Epoch): string {
  return `${epoch}:${root}`;
}
