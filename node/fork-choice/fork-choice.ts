import { MIN_SEED_LOOKAHEAD, PTC_SIZE, SLOTS_PER_EPOCH } from "@lodestar/params";
import type { Hex } from "../../core/bytes.ts";
import type { Epoch, Slot, ValidatorIndex } from "../../core/chain/units.ts";
import { required, UserError } from "../../core/errors.ts";
import { computeEpochAtSlot, computeStartSlotAtEpoch } from "../consensus/slots.ts";
import { LatestMessages } from "./latest-messages.ts";
import { firstAfterValid, markValid, payloadParent, validatedSlot } from "./payloads.ts";
import { type Head, ProtoArray, type ProtoNode } from "./proto-array.ts";
import type {
  BlockSummary,
  Checkpoint,
  Checkpoints,
  JustifiedStake,
  PayloadStatus,
  PayloadValidationStatus,
  PayloadVote,
  VoteData,
} from "./types.ts";

export interface ForkChoiceOptions {
  /** The trusted starting state's latest block. */
  anchor: BlockSummary;
  /** The state's own slot, which is later than its block's if slots were empty. */
  anchorStateSlot: Slot;
  /** PROPOSER_SCORE_BOOST, in percent of one slot's committees. */
  proposerScoreBoost: number;
  /** REORG_HEAD_WEIGHT_THRESHOLD, in the same unit. */
  weakHeadThreshold: number;
  gloasEpoch: Epoch;
  /** The source has no gossip, so the votes for a block are not seen before a later one carries them. */
  onlyVotesInBlocks: boolean;
}

export interface ForkChoiceDependencies {
  stakeAt(justified: Checkpoint): JustifiedStake;
  /** The members of the committees of a block's slot, each with its increments in the justified state. */
  attestersOf(block: BlockSummary, justified: Checkpoint): [ValidatorIndex, number][];
}

/** The spec's fork-choice.md: its `Store` and handlers, with time counted in slots. */
export class ForkChoice {
  readonly #tree = new ProtoArray();
  readonly #messages = new LatestMessages();
  readonly #options: ForkChoiceOptions;
  readonly #dependencies: ForkChoiceDependencies;
  readonly #anchorCheckpoint: Checkpoint;
  #slot: Slot;
  #checkpoints: Checkpoints;
  #unrealized: Checkpoints;
  #boostedRoot: Hex | null = null;
  #weighedAt: Checkpoint | null = null;
  #totalIncrements = 0;

  /** `get_forkchoice_store` */
  constructor(options: ForkChoiceOptions, dependencies: ForkChoiceDependencies) {
    this.#options = options;
    this.#dependencies = dependencies;
    this.#slot = options.anchorStateSlot;
    this.#anchorCheckpoint = { epoch: computeEpochAtSlot(this.#slot), root: options.anchor.root };
    this.#checkpoints = { justified: this.#anchorCheckpoint, finalized: this.#anchorCheckpoint };
    this.#unrealized = this.#checkpoints;
    this.#tree.add(options.anchor, { ptcTimely: true });
  }

  /** No block at or before this slot can join the tree. */
  get finalizedSlot(): Slot {
    const { finalized } = this.#checkpoints;
    if (finalized !== this.#anchorCheckpoint) return computeStartSlotAtEpoch(finalized.epoch);
    // A state that was advanced to a slot can still take that slot's block.
    return Math.max(this.#options.anchor.slot, this.#options.anchorStateSlot - 1);
  }

  /** The checkpoints that the chain itself has reached. The anchor is only trusted, so it is not reported as one. */
  provenCheckpoints(head: BlockSummary): Checkpoints {
    const pick = (name: keyof Checkpoints) =>
      this.#checkpoints[name] === this.#anchorCheckpoint ? head.realized[name] : this.#checkpoints[name];
    return { justified: pick("justified"), finalized: pick("finalized") };
  }

  /** Only the finalized block and its descendants are kept. */
  getBlock(root: Hex): BlockSummary | undefined {
    return this.#tree.get(root);
  }

  /** The tree's root, which is the anchor until the chain finalizes a later block. */
  get finalizedBlock(): BlockSummary {
    return this.#node(this.#checkpoints.finalized.root);
  }

  /** `get_ancestor`. The finalized block stands in for everything older. */
  ancestorAt(root: Hex, slot: Slot): BlockSummary {
    return this.#tree.ancestorAt(this.#node(root), slot);
  }

  /** `on_tick` */
  onTick(slot: Slot): void {
    if (slot <= this.#slot) return;
    const newEpoch = computeEpochAtSlot(slot) > computeEpochAtSlot(this.#slot);
    this.#slot = slot;
    this.#boostedRoot = null;
    if (newEpoch) this.#updateCheckpoints(this.#unrealized);
  }

  /**
   * `on_block`, after its checks. `timely` says that the block came before its slot's attestation deadline, and
   * `ptcTimely` before that of the payload attestations.
   */
  onBlock(block: BlockSummary, timely: boolean, ptcTimely = timely): void {
    if (this.#tree.get(block.root)) return;
    const parent = this.#node(block.parentRoot);
    if (block.slot > this.#slot || block.slot <= this.finalizedSlot) {
      throw new Error(`a block at slot ${block.slot} is outside fork choice's range`);
    }
    const mayBoost = timely && block.slot === this.#slot && this.#boostedRoot === null;
    if (mayBoost && this.#shufflingAncestor(parent) === this.#shufflingAncestor(this.#findHead().node)) {
      this.#boostedRoot = block.root;
    }
    const { parentStatus } = this.#tree.add(block, { ptcTimely: ptcTimely && block.slot === this.#slot });
    // The caller has had the parent's envelope, or takes it on trust.
    if (parentStatus === "full") parent.revealed = true;

    // `compute_pulled_up_tip`: for a block of a past epoch, the unrealized checkpoints count at once.
    this.#unrealized = later(this.#unrealized, block.unrealized);
    this.#updateCheckpoints(this.#isFromPastEpoch(block) ? later(block.realized, block.unrealized) : block.realized);
  }

  /** `on_attestation` for a vote whose signature is good. One that fails `validate_on_attestation` is ignored. */
  onAttestation({ slot, headRoot, target, payloadPresent }: VoteData, validators: Iterable<ValidatorIndex>): void {
    const node = this.#tree.get(headRoot);
    if (!node || node.slot > slot || slot >= this.#slot || target.epoch !== computeEpochAtSlot(slot)) return;
    const targetSlot = computeStartSlotAtEpoch(target.epoch);
    const checkpointBlock = this.#tree.ancestorAt(node, targetSlot);
    // A target from before a mid-epoch anchor cannot be checked, and the vote is for the anchor's chain anyway.
    if (checkpointBlock.slot <= targetSlot && checkpointBlock.root !== target.root) return;
    const isPostGloas = Boolean(node.parentPayloadHash);
    if (isPostGloas && payloadPresent && (node.slot === slot || !node.revealed)) return;
    const tally = node.votes[!isPostGloas || node.slot === slot ? "pending" : payloadPresent ? "full" : "empty"];
    // A vote replaces the validator's last if its slot is later, or before Gloas if its target epoch is.
    const castAt = target.epoch >= this.#options.gloasEpoch ? slot : targetSlot;
    for (const validator of validators) this.#messages.vote(validator, tally, castAt);
  }

  /** `on_execution_payload_envelope`, after its checks. */
  onEnvelope(root: Hex): void {
    const node = this.#node(root);
    node.revealed = true;
    node.invalidated = false;
  }

  isRevealed(root: Hex): boolean {
    return this.#tree.get(root)?.revealed === true;
  }

  /** `on_payload_attestation_message`, for the seats that its signers hold in the PTC. */
  onPayloadVote({ root, slot, payloadPresent, blobDataAvailable }: PayloadVote, seats: readonly number[]): void {
    const node = this.#tree.get(root);
    if (node?.slot !== slot) return;
    for (const seat of seats) {
      node.ptc.present[payloadPresent ? "add" : "delete"](seat);
      node.ptc.available[blobDataAvailable ? "add" : "delete"](seat);
    }
  }

  /** The block whose payload is the latest as of this block with this payload status. Null if it is older than the tree. */
  latestPayload(root: Hex, status: PayloadStatus): BlockSummary | null {
    const node = this.#node(root);
    return status === "full" ? node : payloadParent(node);
  }

  /** `on_attester_slashing`, with the validators that signed both attestations. */
  onEquivocation(validators: Iterable<ValidatorIndex>): void {
    for (const validator of validators) this.#messages.markEquivocating(validator);
  }

  onValidPayload(root: Hex): void {
    markValid(this.#node(root));
  }

  payloadValidation(root: Hex): PayloadValidationStatus {
    const node = this.#tree.get(root);
    return node?.invalidated ? "invalidated" : node?.validated ? "valid" : "not_validated";
  }

  validatedSlot(root: Hex): Slot | null {
    return validatedSlot(this.#node(root));
  }

  /**
   * Removes the blocks that the engine's INVALID answer covers, with their descendants, and returns them. The answer was about
   * `root` itself, or about a child of it that is not in the tree. Throws if a justified block is among them.
   * From Gloas on the first one stays in the tree, and loses only its payload.
   */
  onInvalidPayload(root: Hex, latestValidHash: Hex | null, about: "block" | "child"): BlockSummary[] {
    const node = this.#node(root);
    const first = firstAfterValid(node, latestValidHash) ?? (about === "block" ? node : null);
    if (!first) return [];
    const stays = Boolean(first.parentPayloadHash);
    const removed = this.#tree.descendants(first, stays ? "payload" : "block");
    const justified = this.#node(this.#checkpoints.justified.root);
    if (removed.includes(justified)) {
      throw new UserError(
        `the execution engine holds the block at slot ${first.slot} invalid, though the chain has justified it; one of the two is on a wrong chain`,
      );
    }
    this.#tree.remove(removed);
    first.revealed = false;
    first.invalidated = true;
    this.#unrealized = this.#tree.nodes.reduce((best, { unrealized }) => later(best, unrealized), this.#checkpoints);
    return stays ? [first, ...removed] : removed;
  }

  /** `get_head` */
  head(): BlockSummary {
    return this.#findHead().node;
  }

  headPayload(): PayloadStatus {
    return this.#findHead().status;
  }

  #findHead(): Head {
    const { justified } = this.#checkpoints;
    if (this.#weighedAt !== justified) {
      const { increments, totalIncrements } = this.#dependencies.stakeAt(justified);
      this.#messages.reweigh(this.#tree.nodes, increments);
      this.#totalIncrements = totalIncrements;
      this.#weighedAt = justified;
    }
    const boosted = this.#boostedRoot ? this.#tree.get(this.#boostedRoot) : undefined;
    return this.#tree.findHead(this.#node(justified.root), {
      isViable: (leaf) => this.#isViable(leaf),
      boost: {
        root: boosted && this.#shouldApplyProposerBoost(boosted) ? boosted.root : null,
        weight: this.#committeeFraction(this.#options.proposerScoreBoost),
      },
      decidePayload: (node) => (node.slot + 1 === this.#slot ? payloadToExtend(node, boosted) : null),
      yieldsToChild: (node) => this.#options.onlyVotesInBlocks && !isBackedByPtc(node),
    });
  }

  #committeeFraction(percent: number): number {
    return (this.#totalIncrements * percent) / (100 * SLOTS_PER_EPOCH);
  }

  /** `should_apply_proposer_boost`: not on top of a weak block whose proposer was seen to equivocate in time. */
  #shouldApplyProposerBoost({ parent, slot, parentPayloadHash }: ProtoNode): boolean {
    if (!parentPayloadHash || parent?.slot !== slot - 1) return true;
    const isEquivocation = (node: ProtoNode) =>
      node !== parent && node.ptcTimely && node.slot === parent.slot && node.proposer === parent.proposer;
    return !this.#tree.nodes.some(isEquivocation) || !this.#isHeadWeak(parent);
  }

  /** `is_head_weak` */
  #isHeadWeak(node: ProtoNode): boolean {
    let weight = 0;
    for (const { votes } of this.#tree.descendants(node, "block")) {
      weight += votes.pending.stake + votes.full.stake + votes.empty.stake;
    }
    for (const [validator, increments] of this.#dependencies.attestersOf(node, this.#checkpoints.justified)) {
      if (this.#messages.isEquivocating(validator)) weight += increments;
    }
    return weight < this.#committeeFraction(this.#options.weakHeadThreshold);
  }

  /** `filter_node_tree`'s test of a leaf. It skips the finalized-checkpoint check: pruning has removed such leaves. */
  #isViable(leaf: ProtoNode): boolean {
    const { justified } = this.#checkpoints;
    // The spec exempts genesis. We exempt any anchor: it is only trusted, so no leaf has it as its voting source yet.
    if (justified === this.#anchorCheckpoint) return true;
    const source = (this.#isFromPastEpoch(leaf) ? leaf.unrealized : leaf.realized).justified;
    return source.epoch === justified.epoch || source.epoch + 2 >= computeEpochAtSlot(this.#slot);
  }

  /** `get_shuffling_dependent_root` for the current epoch. */
  #shufflingAncestor(node: ProtoNode): ProtoNode {
    return this.#tree.ancestorAt(node, shufflingDependentSlot(computeEpochAtSlot(this.#slot)));
  }

  #isFromPastEpoch(block: BlockSummary): boolean {
    return computeEpochAtSlot(block.slot) < computeEpochAtSlot(this.#slot);
  }

  #updateCheckpoints(candidates: Checkpoints): void {
    const before = this.#checkpoints.finalized;
    this.#checkpoints = later(this.#checkpoints, candidates);
    const { finalized } = this.#checkpoints;
    if (finalized !== before) this.#tree.prune(this.#node(finalized.root), this.finalizedSlot);
  }

  #node(root: Hex): ProtoNode {
    return required(this.#tree.get(root), `block ${root} in fork choice`);
  }
}

/** `compute_shuffling_dependent_slot`: the last slot whose block decides the epoch's duties. At first that is genesis. */
export function shufflingDependentSlot(epoch: Epoch): Slot {
  return Math.max(0, computeStartSlotAtEpoch(epoch - MIN_SEED_LOOKAHEAD) - 1);
}

/** `should_extend_payload`: a revealed payload stays, unless the proposer passes it over and the PTC has not backed it. */
function payloadToExtend(node: ProtoNode, boosted: ProtoNode | undefined): PayloadStatus {
  return isBackedByPtc(node) || boosted?.parent !== node ? "full" : boosted.parentStatus;
}

function isBackedByPtc({ ptc }: ProtoNode): boolean {
  return Math.min(ptc.present.size, ptc.available.size) > PTC_SIZE / 2;
}

function later(current: Checkpoints, candidates: Checkpoints): Checkpoints {
  const pick = (name: keyof Checkpoints) =>
    candidates[name].epoch > current[name].epoch ? candidates[name] : current[name];
  return { justified: pick("justified"), finalized: pick("finalized") };
}
