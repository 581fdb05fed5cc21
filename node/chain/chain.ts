import type { BeaconConfig } from "@lodestar/config";
import { SLOTS_PER_EPOCH } from "@lodestar/params";
import { getAttesterSlashableIndices, getEffectiveBalanceIncrementsZeroInactive } from "@lodestar/state-transition";
import { computeUnrealizedCheckpoints } from "@lodestar/state-transition/epoch";
import type { phase0 } from "@lodestar/types";
import { type Hex, toHex } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import type { JobOf } from "../../core/queue/jobs.ts";
import { type BlockInput, unsupportedForkAt } from "../encoding/block.ts";
import type { Branch } from "../facts/branch.ts";
import { prepareCrossing } from "../facts/cross-epoch.ts";
import type { State } from "../facts/state.ts";
import { ForkChoice } from "../fork-choice/fork-choice.ts";
import type { BlockSummary, Checkpoint } from "../fork-choice/types.ts";
import type { NodeStore } from "../store/node-store.ts";
import { type AppliedBlock, replayBlock, verifyBlock } from "./apply-block.ts";
import { BlockError } from "./block-error.ts";
import { BranchCache } from "./branch-cache.ts";

/**
 * A restart, or a deep reorg, replays up to this many epochs besides the unfinalized ones.
 * Following the head leaves time to save a state often; catching up does not.
 */
const EPOCHS_PER_SNAPSHOT = { following: 2, catchingUp: 8 };

export type HeadReport = Omit<JobOf<"head">, "type" | "sequence">;

export interface ImportOptions {
  /** The block came before its slot's attestation deadline, and may get the proposer boost. */
  timely?: boolean;
  catchingUp?: boolean;
  /** The block is from our own store. */
  verified?: boolean;
}

/** The tree of verified blocks above finality. Every source's blocks come through `importBlock`. */
export class Chain {
  readonly config: BeaconConfig;
  readonly genesisTime: number;
  readonly #store: NodeStore;
  readonly #branches: BranchCache;
  readonly #forkChoice: ForkChoice;
  #latestSlot: Slot;
  #snapshotDue: Branch | null = null;
  #saving: Promise<void> | null = null;

  constructor(base: Branch, store: NodeStore) {
    const { state } = base;
    this.config = state.config;
    this.genesisTime = state.genesisTime;
    this.#store = store;
    this.#branches = new BranchCache(base, store);
    this.#latestSlot = state.latestBlockHeader.slot;
    this.#forkChoice = new ForkChoice(
      { anchor: summarize(base), anchorStateSlot: state.slot, proposerScoreBoost: state.config.PROPOSER_SCORE_BOOST },
      { stakeAt: (checkpoint) => stakeOf(this.#branches.checkpointState(checkpoint)) },
    );
  }

  get finalizedSlot(): Slot {
    return this.#forkChoice.finalizedSlot;
  }

  getBlock(root: Hex): BlockSummary | undefined {
    return this.#forkChoice.getBlock(root);
  }

  /** The state after a block of the tree. Clone it before changing it. */
  stateAfter(root: Hex): State {
    return this.#branches.get(root, this.#forkChoice.currentSlot).state;
  }

  tick(slot: Slot): void {
    this.#forkChoice.onTick(slot);
  }

  head(): HeadReport {
    const head = this.#forkChoice.head();
    const { justified, finalized } = this.#forkChoice.provenCheckpoints(head);
    const { root, slot } = head;
    return {
      root,
      slot,
      justifiedEpoch: justified.epoch,
      finalizedEpoch: finalized.epoch,
      latestSlot: this.#latestSlot,
    };
  }

  /**
   * Verifies a block, stores it and weighs it; returns the jobs that index it. Rejects with a BlockError if it is invalid.
   * A valid block moves the clock up to its slot, so a source that follows a wall clock must hold back future blocks.
   */
  async importBlock(block: BlockInput, options: ImportOptions = {}): Promise<AppliedBlock["jobs"]> {
    const { timely = false, catchingUp = false, verified = false } = options;
    if (this.getBlock(block.root)) return [];
    this.#checkAttaches(block);
    const applied = await (verified ? replayBlock : verifyBlock)(
      this.#branches.get(block.parentRoot, block.slot),
      block,
    );
    this.tick(block.slot);
    // A new epoch can bring finality that the parent does not survive.
    this.#checkAttaches(block);

    this.#store.writeBlock(block);
    const { epochStart } = applied;
    const epochsApart = EPOCHS_PER_SNAPSHOT[catchingUp || verified ? "catchingUp" : "following"];
    if (epochStart && epochStart.state.slot >= this.#store.nextSnapshotSlot(epochsApart))
      this.#snapshotDue ??= epochStart;
    this.#branches.add(applied);
    this.#weigh(block, applied, timely);
    this.#latestSlot = Math.max(this.#latestSlot, block.slot);
    return applied.jobs;
  }

  /** Saves the state that is due, if any. It takes seconds on mainnet, so it is not done while a head is waiting. */
  saveSnapshot(): Promise<void> {
    if (this.#snapshotDue) {
      this.#saving ??= this.#store.writeSnapshot(this.#snapshotDue).finally(() => {
        [this.#snapshotDue, this.#saving] = [null, null];
      });
    }
    return this.#saving ?? Promise.resolve();
  }

  /** If the head is its epoch's last block, runs the epoch transition now, so that the next block need not wait for it. */
  prepareNextEpoch(): void {
    const { root, slot } = this.#forkChoice.head();
    const isNext = (slot + 1) % SLOTS_PER_EPOCH === 0 && !unsupportedForkAt(this.config, slot + 1);
    if (isNext) prepareCrossing(this.#branches.get(root, slot));
  }

  #checkAttaches({ slot, parentRoot }: BlockInput): void {
    const { finalizedSlot } = this;
    if (slot <= finalizedSlot) throw new BlockError(slot, { code: "before_finality", finalizedSlot });
    if (!this.getBlock(parentRoot)) throw new BlockError(slot, { code: "unknown_parent", parentRoot });
  }

  #weigh({ signed }: BlockInput, { branch, votes }: AppliedBlock, timely: boolean): void {
    this.#forkChoice.onBlock(summarize(branch), timely);
    for (const { data, validators } of votes) {
      const vote = { slot: data.slot, headRoot: toHex(data.beaconBlockRoot), target: toCheckpoint(data.target) };
      this.#forkChoice.onAttestation(vote, validators);
    }
    for (const slashing of signed.message.body.attesterSlashings) {
      this.#forkChoice.onEquivocation(getAttesterSlashableIndices(slashing));
    }
  }
}

function summarize({ state, root }: Branch): BlockSummary {
  const { justifiedCheckpoint, finalizedCheckpoint } = computeUnrealizedCheckpoints(state);
  return {
    root,
    parentRoot: toHex(state.latestBlockHeader.parentRoot),
    slot: state.latestBlockHeader.slot,
    realized: {
      justified: toCheckpoint(state.currentJustifiedCheckpoint),
      finalized: toCheckpoint(state.finalizedCheckpoint),
    },
    unrealized: { justified: toCheckpoint(justifiedCheckpoint), finalized: toCheckpoint(finalizedCheckpoint) },
  };
}

function toCheckpoint({ epoch, root }: phase0.Checkpoint): Checkpoint {
  return { epoch, root: toHex(root) };
}

function stakeOf(state: State) {
  return {
    increments: getEffectiveBalanceIncrementsZeroInactive(state),
    totalIncrements: state.epochCtx.totalActiveBalanceIncrements,
  };
}
