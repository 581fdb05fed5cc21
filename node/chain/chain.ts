import type { BeaconConfig } from "@lodestar/config";
import { SLOTS_PER_EPOCH } from "@lodestar/params";
import { getAttesterSlashableIndices } from "@lodestar/state-transition";
import { LRUCache } from "lru-cache";
import { type Hex, toHex } from "../../core/bytes.ts";
import type { Slot, ValidatorIndex } from "../../core/chain/units.ts";
import { timeStage } from "../../core/metrics.ts";
import type { JobOf } from "../../core/queue/jobs.ts";
import { type BlockInput, unsupportedForkAt } from "../encoding/block.ts";
import type { ForkchoiceState } from "../engine/requests.ts";
import type { Branch } from "../facts/branch.ts";
import { prepareCrossing } from "../facts/cross-epoch.ts";
import type { State } from "../facts/state.ts";
import { ForkChoice } from "../fork-choice/fork-choice.ts";
import { ZERO_HASH } from "../fork-choice/payloads.ts";
import type { BlockSummary, Checkpoint, PayloadVerdict, VoteData } from "../fork-choice/types.ts";
import type { NodeStore, StoredItem } from "../store/node-store.ts";
import { type AppliedBlock, replayBlock, verifyBlock } from "./apply-block.ts";
import { BlockError, type BlockFault } from "./block-error.ts";
import { BranchCache } from "./branch-cache.ts";
import { checkProposerSignature } from "./signatures.ts";
import { stakeOf, summarize, toCheckpoint } from "./summarize.ts";

/**
 * A restart, or a deep reorg, replays up to this many epochs besides the unfinalized ones.
 * Following the head leaves time to save a state often; catching up does not.
 */
const EPOCHS_PER_SNAPSHOT = { following: 1, catchingUp: 8 };
/** Finality is normally two epochs behind. */
const RECENT_EPOCH_STARTS = 3;

export type HeadReport = Omit<JobOf<"head">, "type" | "sequence">;

export interface ImportOptions {
  /** The block came before its slot's attestation deadline, and may get the proposer boost. */
  timely?: boolean;
  catchingUp?: boolean;
  /** The block is from our own store. */
  verified?: boolean;
  /** Range sync has verified its signatures, with those of its neighbours. */
  signaturesChecked?: boolean;
  /** Asked last, so that the engine sees only blocks that are otherwise valid. */
  checkPayload?: (() => Promise<PayloadVerdict>) | undefined;
}

/** The tree of verified blocks above finality. Every source's blocks come through `importBlock`. */
export class Chain {
  readonly config: BeaconConfig;
  readonly genesisTime: number;
  readonly #store: NodeStore;
  readonly #branches: BranchCache;
  readonly #forkChoice: ForkChoice;
  readonly #condemned = new LRUCache<Hex, BlockFault>({ max: 4096 });
  #latestSlot: Slot;
  #snapshotDue: Branch | null = null;
  #epochStarts: Branch[] = [];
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

  get finalizedBlock(): BlockSummary {
    return this.#forkChoice.finalizedBlock;
  }

  /** What the chain itself has finalized, which after a checkpoint start is older than `finalizedBlock`. */
  provenFinality(): Checkpoint {
    return this.#forkChoice.provenCheckpoints(this.#forkChoice.head()).finalized;
  }

  ancestorAt(root: Hex, slot: Slot): BlockSummary {
    return this.#forkChoice.ancestorAt(root, slot);
  }

  /** The state after a block of the tree. Clone it before changing it. */
  stateAfter(root: Hex): State {
    return this.#branches.get(root).state;
  }

  headState(): State {
    return this.stateAfter(this.#forkChoice.head().root);
  }

  /** As `stateAfter`, or null where that would have to replay blocks. */
  cachedStateAfter(root: Hex): State | null {
    return this.#branches.peek(root)?.state ?? null;
  }

  checkpointState(checkpoint: Checkpoint): State {
    return this.#branches.checkpointState(checkpoint);
  }

  /** For a vote from outside a block, once its signature is checked. */
  onVote(vote: VoteData, validators: Iterable<ValidatorIndex>): void {
    this.#forkChoice.onAttestation(vote, validators);
  }

  onEquivocation(validators: Iterable<ValidatorIndex>): void {
    this.#forkChoice.onEquivocation(validators);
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
      validatedSlot: this.#forkChoice.validatedSlot(root),
    };
  }

  /**
   * Verifies a block, stores it and weighs it; returns the jobs that index it. Rejects with a BlockError if it is invalid.
   * A valid block moves the clock up to its slot, so a source that follows a wall clock must hold back future blocks.
   */
  async importBlock(block: BlockInput, options: ImportOptions = {}): Promise<AppliedBlock["jobs"]> {
    const { timely = false, catchingUp = false, verified = false, checkPayload } = options;
    if (this.getBlock(block.root)) return [];
    this.#checkAttaches(block);
    // The parent's state would have to be replayed, which a forged block must not be able to cause.
    const isSigned = verified || options.signaturesChecked;
    if (!isSigned && !this.#branches.peek(block.parentRoot))
      checkProposerSignature(this.#branches.anyState, block.signed);
    const applied = await (isSigned ? replayBlock : verifyBlock)(this.#branches.get(block.parentRoot), block);
    const verdict = (await checkPayload?.()) ?? { is: "unknown" };
    if (verdict.is === "invalid") throw this.#refusePayload(block, verdict);
    this.tick(block.slot);
    // A new epoch can bring finality that the parent does not survive.
    this.#checkAttaches(block);

    this.#store.writeBlock(block);
    const { epochStart } = applied;
    const pace = catchingUp || verified ? "catchingUp" : "following";
    if (epochStart && epochStart.state.slot >= this.#store.nextSnapshotSlot(EPOCHS_PER_SNAPSHOT[pace]))
      this.#snapshotDue ??= epochStart;
    if (epochStart) this.#epochStarts = [...this.#epochStarts, epochStart].slice(-RECENT_EPOCH_STARTS);
    this.#branches.add(applied, pace);
    this.#weigh(block, applied, timely);
    this.judgePayload(block.root, verdict);
    this.#latestSlot = Math.max(this.#latestSlot, block.slot);
    return applied.jobs;
  }

  /** What the engine needs to know of our head. Null before the merge. */
  executionHead(): { root: Hex; slot: Slot; hashes: ForkchoiceState } | null {
    const { root, slot, payloadHash } = this.#forkChoice.head();
    if (!payloadHash) return null;
    // A checkpoint from before the starting state is not in the tree, and the starting state itself is only trusted.
    const { justified, finalized } = this.#forkChoice.provenCheckpoints(this.#forkChoice.head());
    const hashOf = (checkpoint: Checkpoint) => this.getBlock(checkpoint.root)?.payloadHash ?? ZERO_HASH;
    return {
      root,
      slot,
      hashes: { headBlockHash: payloadHash, safeBlockHash: hashOf(justified), finalizedBlockHash: hashOf(finalized) },
    };
  }

  /** Takes the engine's word on a block of the tree. An invalid one leaves it, with its descendants. */
  judgePayload(root: Hex, verdict: PayloadVerdict): void {
    if (!this.getBlock(root)) return;
    if (verdict.is === "valid") this.#forkChoice.onValidPayload(root);
    if (verdict.is === "invalid")
      this.#condemn(this.#forkChoice.onInvalidPayload(root, verdict.latestValidHash, "block"), verdict.reason);
  }

  #refusePayload(
    block: BlockInput,
    { latestValidHash, reason }: Extract<PayloadVerdict, { is: "invalid" }>,
  ): BlockError {
    const ancestors = this.getBlock(block.parentRoot)
      ? this.#forkChoice.onInvalidPayload(block.parentRoot, latestValidHash, "child")
      : [];
    return new BlockError(block.slot, this.#condemn([...ancestors, block], reason));
  }

  /** `blocks` begins with the oldest. They leave the store too, so that a restart does not take them on trust. */
  #condemn(blocks: readonly StoredItem[], reason: string): BlockFault {
    const fault = { code: "invalid_payload", invalidSlot: blocks[0]?.slot ?? 0, reason } as const;
    for (const block of blocks) {
      this.#condemned.set(block.root, fault);
      this.#store.removeBlock(block);
    }
    return fault;
  }

  /** Saves the state that is due, if any. It takes seconds on mainnet, so it is not done while a head is waiting. */
  saveSnapshot(): Promise<void> {
    const due = this.#snapshotDue;
    if (due) {
      this.#saving ??= timeStage("save_state", () => this.#store.writeSnapshot(due)).finally(() => {
        [this.#snapshotDue, this.#saving] = [null, null];
      });
    }
    return this.#saving ?? Promise.resolve();
  }

  /** Saves the finalized epoch's start too, so that a restart after catching up has no more to replay than any other. */
  async saveFinalSnapshot(): Promise<void> {
    await this.saveSnapshot();
    const final = this.#epochStarts.findLast(({ state }) => state.slot === this.finalizedSlot);
    if (final && !this.#store.snapshots.some(({ slot }) => slot === final.state.slot)) this.#snapshotDue ??= final;
    await this.saveSnapshot();
  }

  /** If the head is its epoch's last block, runs the epoch transition now, so that the next block need not wait for it. */
  prepareNextEpoch(): void {
    const { root, slot } = this.#forkChoice.head();
    const isNext = (slot + 1) % SLOTS_PER_EPOCH === 0 && !unsupportedForkAt(this.config, slot + 1);
    if (isNext) prepareCrossing(this.#branches.get(root));
  }

  #checkAttaches({ slot, root, parentRoot }: BlockInput): void {
    const condemned = this.#condemned.get(root) ?? this.#condemned.get(parentRoot);
    if (condemned) throw new BlockError(slot, condemned);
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
