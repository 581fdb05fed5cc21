import type { BeaconConfig } from "@lodestar/config";
import { SLOTS_PER_EPOCH } from "@lodestar/params";
import type { gloas } from "@lodestar/types";
import { LRUCache } from "lru-cache";
import { type Hex, toHex } from "../../core/bytes.ts";
import type { Slot, ValidatorIndex } from "../../core/chain/units.ts";
import { timeStage } from "../../core/metrics.ts";
import type { JobOf } from "../../core/queue/jobs.ts";
import { getPtc } from "../consensus/committees.ts";
import { getAttesterSlashableIndices } from "../consensus/operations.ts";
import type { GloasState, State } from "../consensus/state.ts";
import { type BlockInput, bidOf, unsupportedForkAt } from "../encoding/block.ts";
import type { EnvelopeInput } from "../encoding/envelope.ts";
import type { ForkchoiceState } from "../engine/requests.ts";
import type { Branch } from "../facts/branch.ts";
import { precomputeNextEpoch } from "../facts/epoch-transition.ts";
import { envelopeJob } from "../facts/gloas-jobs.ts";
import { ForkChoice } from "../fork-choice/fork-choice.ts";
import { ZERO_HASH } from "../fork-choice/payloads.ts";
import { parentStatusOf } from "../fork-choice/proto-array.ts";
import type {
  BlockSummary,
  Checkpoint,
  ExecutionStatus,
  PayloadStatus,
  PayloadValidationStatus,
  VoteData,
} from "../fork-choice/types.ts";
import type { NodeStore, StoredItem } from "../store/node-store.ts";
import { type AppliedBlock, replayBlock, verifyBlock } from "./apply-block.ts";
import { BlockError, type BlockFault } from "./block-error.ts";
import { BranchCache } from "./branch-cache.ts";
import { EnvelopeError } from "./envelope-error.ts";
import { checkProposerSignature } from "./signatures.ts";
import { attestersAt, stakeOf, summarize, toPayloadVote, toVoteData } from "./summarize.ts";
import { verifyEnvelope } from "./verify-envelope.ts";

/**
 * A restart, or a deep reorg, replays up to this many epochs besides the unfinalized ones.
 * Following the head leaves time to save a state often; catching up does not.
 */
const EPOCHS_PER_SNAPSHOT = { following: 1, catchingUp: 8 };
/** Finality is normally two epochs behind. */
const RECENT_EPOCH_STARTS = 3;

export type HeadReport = Omit<JobOf<"head">, "type" | "sequence">;

/** What a source says of a block that it hands over. */
export interface ImportHints {
  /** The block came before its slot's attestation deadline, and may get the proposer boost. */
  timely?: boolean;
  /** It came before its slot's payload attestations were due. */
  ptcTimely?: boolean;
  /** More blocks are waiting, so the index need not stop at this one. */
  catchingUp?: boolean;
  /** Its source has no envelopes, so a payload that it builds on is taken on trust. */
  withoutEnvelopes?: boolean;
  /** Range sync has verified its signatures, with those of its neighbours. */
  signaturesChecked?: boolean;
}

export interface ImportOptions extends ImportHints {
  /** The block is from our own store. */
  verified?: boolean;
  /** Asked last, so that the engine sees only blocks that are otherwise valid. */
  checkPayload?: (() => Promise<ExecutionStatus>) | undefined;
}

export interface EnvelopeOptions {
  /** The envelope is from our own store. It is checked again, as no root would show that its file is damaged. */
  stored?: boolean;
  checkPayload?: ((blobCommitments: Uint8Array[]) => Promise<ExecutionStatus>) | undefined;
}

type InvalidPayload = Extract<BlockFault, { code: "invalid_payload" }>;

/** The tree of verified blocks above finality. Every source's blocks come through `importBlock`. */
export class Chain {
  readonly config: BeaconConfig;
  readonly genesisTime: number;
  readonly #store: NodeStore;
  readonly #branches: BranchCache;
  readonly #forkChoice: ForkChoice;
  readonly #invalidBlocks = new LRUCache<Hex, InvalidPayload>({ max: 4096 });
  /** Gloas blocks whose payload is invalid. The blocks themselves stay in fork choice, as empty. */
  readonly #invalidPayloads = new LRUCache<Hex, InvalidPayload>({ max: 4096 });
  readonly #anchorRoot: Hex;
  #latestSlot: Slot;
  #snapshotDue: Branch | null = null;
  /** States at an epoch's first slot, before its block, as a snapshot needs. Cached checkpoint states include that block. */
  #epochStarts: Branch[] = [];
  #saving: Promise<void> | null = null;

  constructor(base: Branch, store: NodeStore, { hasGossip = false }: { hasGossip?: boolean } = {}) {
    const { state } = base;
    this.config = state.config;
    this.genesisTime = state.genesisTime;
    this.#store = store;
    this.#anchorRoot = base.root;
    this.#branches = new BranchCache(base, store);
    this.#latestSlot = state.latestBlockHeader.slot;
    this.#forkChoice = new ForkChoice(
      {
        anchor: summarize(base),
        anchorStateSlot: state.slot,
        proposerScoreBoost: state.config.PROPOSER_SCORE_BOOST,
        weakHeadThreshold: state.config.REORG_HEAD_WEIGHT_THRESHOLD,
        gloasEpoch: state.config.GLOAS_FORK_EPOCH,
        onlyVotesInBlocks: !hasGossip,
      },
      {
        stakeAt: (checkpoint) => stakeOf(this.checkpointState(checkpoint)),
        attestersOf: ({ root, slot }, justified) =>
          attestersAt(this.stateAfter(root), slot, this.checkpointState(justified)),
      },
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

  /** The head state's finality. After a checkpoint sync it is older than `finalizedBlock`, which is then the trusted anchor. */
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

  /** The payload timeliness committee of a Gloas block's slot, by seat. The block must be in the tree. */
  payloadCommittee(root: Hex): Uint32Array {
    const state = this.stateAfter(root);
    return getPtc(state, state.latestBlockHeader.slot);
  }

  /** For a payload attestation from outside a block, once its signature is checked. */
  onPayloadVote(data: gloas.PayloadAttestationData, validators: Iterable<ValidatorIndex>): void {
    const block = this.getBlock(toHex(data.beaconBlockRoot));
    if (block?.slot === data.slot) this.#countPayloadVote(data, this.payloadCommittee(block.root), validators);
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

  /** Whether fork choice takes the head with its payload. */
  headPayload(): PayloadStatus {
    return this.#forkChoice.headPayload();
  }

  /** What the execution engine has said of a block's payload. Rejecting one copy of an envelope does not change this. */
  payloadValidation(root: Hex): PayloadValidationStatus {
    return this.#forkChoice.payloadValidation(root);
  }

  hasEnvelope(root: Hex): boolean {
    return this.#store.hasEnvelope(root);
  }

  /** Whether this is a Gloas block of the tree whose envelope we lack. */
  awaitsEnvelope(root: Hex): boolean {
    return Boolean(this.getBlock(root)?.parentPayloadHash) && !this.hasEnvelope(root);
  }

  /** Whether the block builds on a known parent's payload whose envelope we lack. The anchor's payload is trusted. */
  lacksParentPayload(block: BlockInput): boolean {
    const { parentRoot } = block;
    return parentRoot !== this.#anchorRoot && this.#buildsOnUnrevealed(block);
  }

  /**
   * Verifies a block, stores it and adds it to fork choice; returns the jobs that index it. Rejects with a BlockError if it is invalid.
   * A valid block moves the clock up to its slot, so a source that follows a wall clock must hold back future blocks.
   */
  async importBlock(block: BlockInput, options: ImportOptions = {}): Promise<AppliedBlock["jobs"]> {
    const { timely = false, ptcTimely = timely, catchingUp = false, verified = false, checkPayload } = options;
    const needsEnvelope = !verified && !options.withoutEnvelopes;
    if (this.getBlock(block.root)) return [];
    this.#checkConnects(block, needsEnvelope);
    const isSigned = verified || options.signaturesChecked;
    // With any state: the parent's may have to be replayed, which a forged block must not be able to cause.
    if (!isSigned) checkProposerSignature(this.#branches.anyState, block.signed);
    const applied = await (isSigned ? replayBlock : verifyBlock)(this.#branches.get(block.parentRoot), block);
    const execution = (await checkPayload?.()) ?? { is: "unknown" };
    if (execution.is === "invalid") throw this.#rejectBlockPayload(block, execution);
    this.tick(block.slot);
    // A new epoch can bring finality that the parent does not survive.
    this.#checkConnects(block, needsEnvelope);

    this.#store.writeBlock(block);
    const { epochStart } = applied;
    const pace = catchingUp || verified ? "catchingUp" : "following";
    if (epochStart && epochStart.state.slot >= this.#store.nextSnapshotSlot(EPOCHS_PER_SNAPSHOT[pace]))
      this.#snapshotDue ??= epochStart;
    if (epochStart) this.#epochStarts = [...this.#epochStarts, epochStart].slice(-RECENT_EPOCH_STARTS);
    this.#branches.add(applied, pace);
    this.#addToForkChoice(block, applied, { timely, ptcTimely });
    this.onExecutionStatus(block.root, execution);
    this.#latestSlot = Math.max(this.#latestSlot, block.slot);
    return applied.jobs;
  }

  /** Verifies an envelope, stores it and reveals its payload; returns the job that indexes it, unless it was known. */
  async importEnvelope(envelope: EnvelopeInput, options: EnvelopeOptions = {}): Promise<JobOf<"payload">[]> {
    const { root, slot } = envelope;
    if (this.hasEnvelope(root) && !options.stored) return [];
    const checkConnects = () => {
      if (!this.getBlock(root)) throw new EnvelopeError(slot, { code: "unknown_block", root });
    };
    checkConnects();
    const branch = this.#branches.get(root);
    verifyEnvelope(branch, envelope);
    const { blobKzgCommitments } = (branch.state as GloasState).latestExecutionPayloadBid.toValue();
    const execution = (await options.checkPayload?.(blobKzgCommitments)) ?? { is: "unknown" };
    // Finality may have passed the block while the engine was asked.
    checkConnects();
    if (execution.is === "invalid") throw new EnvelopeError(slot, this.#rejectEnvelope(envelope, execution));

    this.#store.writeEnvelope(envelope);
    this.#invalidPayloads.delete(root);
    this.#forkChoice.onEnvelope(root);
    this.onExecutionStatus(root, execution);
    return [envelopeJob(envelope, blobKzgCommitments.length)];
  }

  /** What the engine needs to know of our head. `root` is the block of the head's payload. Null before the merge. */
  executionHead(): { root: Hex | null; slot: Slot; hashes: ForkchoiceState } | null {
    const [head, status] = [this.#forkChoice.head(), this.headPayload()];
    const headBlockHash = status === "full" ? head.payloadHash : head.parentPayloadHash;
    if (!headBlockHash) return null;
    // A checkpoint from before the starting state is not in the tree, and the starting state itself is only trusted.
    const { justified, finalized } = this.#forkChoice.provenCheckpoints(head);
    const hashOf = (checkpoint: Checkpoint) => {
      const block = this.getBlock(checkpoint.root);
      // From Gloas on a checkpoint does not settle its own block's payload.
      return block?.parentPayloadHash ?? block?.payloadHash ?? ZERO_HASH;
    };
    return {
      root: this.#forkChoice.latestPayload(head.root, status)?.root ?? null,
      slot: head.slot,
      hashes: { headBlockHash, safeBlockHash: hashOf(justified), finalizedBlockHash: hashOf(finalized) },
    };
  }

  /** Applies the engine's answer for a block. An invalid block is removed from fork choice, with its descendants. */
  onExecutionStatus(root: Hex | null, execution: ExecutionStatus): void {
    if (!root || !this.getBlock(root)) return;
    if (execution.is === "valid") this.#forkChoice.onValidPayload(root);
    if (execution.is === "invalid")
      this.#invalidate(this.#forkChoice.onInvalidPayload(root, execution.latestValidHash, "block"), execution.reason);
  }

  #rejectBlockPayload(
    block: BlockInput,
    { latestValidHash, reason }: Extract<ExecutionStatus, { is: "invalid" }>,
  ): BlockError {
    const ancestors = this.getBlock(block.parentRoot)
      ? this.#forkChoice.onInvalidPayload(block.parentRoot, latestValidHash, "child")
      : [];
    return new BlockError(block.slot, this.#invalidate([...ancestors, block], reason));
  }

  #rejectEnvelope(
    envelope: EnvelopeInput,
    { latestValidHash, reason }: Extract<ExecutionStatus, { is: "invalid" }>,
  ): InvalidPayload {
    // Without a `latestValidHash` the engine may only be saying that this copy is not the payload that the bid names.
    // Nothing leaves the tree then, and children are refused only until a good copy comes.
    if (!latestValidHash) return this.#invalidate([envelope], reason);
    return this.#invalidate(this.#forkChoice.onInvalidPayload(envelope.root, latestValidHash, "block"), reason);
  }

  /** `blocks` is oldest first. They are deleted from the store too, because a restart replays it without the engine. */
  #invalidate(blocks: readonly StoredItem[], reason: string): InvalidPayload {
    const fault = { code: "invalid_payload", invalidSlot: blocks[0]?.slot ?? 0, reason } as const;
    for (const block of blocks) {
      const stays = this.getBlock(block.root) !== undefined;
      (stays ? this.#invalidPayloads : this.#invalidBlocks).set(block.root, fault);
      if (stays) this.#store.removeEnvelope(block);
      else this.#store.removeBlock(block);
    }
    return fault;
  }

  /** Saves the state that is due, if any. It takes seconds on mainnet, so callers do it when no block is waiting. */
  saveSnapshot(): Promise<void> {
    const due = this.#snapshotDue;
    if (due) {
      this.#saving ??= timeStage("save_state", async () => {
        await this.#store.writeSnapshot(due);
        this.#snapshotDue = null;
      }).finally(() => {
        this.#saving = null;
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
    if (isNext) precomputeNextEpoch(this.#branches.get(root));
  }

  #buildsOnUnrevealed(block: BlockInput): boolean {
    const [parent, bid] = [this.getBlock(block.parentRoot), bidOf(block)];
    if (!parent || !bid || this.#forkChoice.isRevealed(parent.root)) return false;
    return parentStatusOf(toHex(bid.parentBlockHash), parent) === "full";
  }

  #checkConnects(block: BlockInput, needsEnvelope: boolean): void {
    const { slot, root, parentRoot } = block;
    const invalid = this.#invalidBlocks.get(root) ?? this.#invalidBlocks.get(parentRoot);
    if (invalid) throw new BlockError(slot, invalid);
    const { finalizedSlot } = this;
    if (slot <= finalizedSlot) throw new BlockError(slot, { code: "before_finality", finalizedSlot });
    if (!this.getBlock(parentRoot)) throw new BlockError(slot, { code: "unknown_parent", parentRoot });
    const invalidPayload = this.#buildsOnUnrevealed(block) && this.#invalidPayloads.get(parentRoot);
    if (invalidPayload) throw new BlockError(slot, invalidPayload);
    if (needsEnvelope && this.lacksParentPayload(block)) {
      throw new BlockError(slot, { code: "unknown_parent_payload", parentRoot });
    }
  }

  #addToForkChoice(
    { signed }: BlockInput,
    { branch, votes }: AppliedBlock,
    { timely, ptcTimely }: { timely: boolean; ptcTimely: boolean },
  ): void {
    const { body } = signed.message;
    this.#forkChoice.onBlock(summarize(branch), timely, ptcTimely);
    for (const { data, validators } of votes) this.#forkChoice.onAttestation(toVoteData(data), validators);
    for (const slashing of body.attesterSlashings) {
      this.#forkChoice.onEquivocation(getAttesterSlashableIndices(slashing));
    }
    for (const { data, aggregationBits } of "payloadAttestations" in body ? body.payloadAttestations : []) {
      const committee = getPtc(branch.state, data.slot);
      this.#countPayloadVote(data, committee, aggregationBits.intersectValues(committee));
    }
  }

  /** A validator can hold several seats, and votes with all of them. */
  #countPayloadVote(data: gloas.PayloadAttestationData, committee: Uint32Array, validators: Iterable<ValidatorIndex>) {
    const voters = new Set(validators);
    const seats = [...committee].flatMap((member, seat) => (voters.has(member) ? seat : []));
    this.#forkChoice.onPayloadVote(toPayloadVote(data), seats);
  }
}
