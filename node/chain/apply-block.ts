import { toHex } from "../../core/bytes.ts";
import { describeError } from "../../core/errors.ts";
import type { BlockFacts, JobOf } from "../../core/queue/jobs.ts";
import type { IncludedVote } from "../consensus/signature-sets.ts";
import { computeEpochAtSlot } from "../consensus/slots.ts";
import { getCurrentEpoch, type State, specOfState } from "../consensus/state.ts";
import { stateTransition } from "../consensus/state-transition.ts";
import type { BlockInput } from "../encoding/block.ts";
import { blockFacts } from "../facts/block-facts.ts";
import type { Branch } from "../facts/branch.ts";
import { advanceToNextEpoch } from "../facts/epoch-transition.ts";
import { gloasParts } from "../facts/gloas-jobs.ts";
import { includedVotes } from "../facts/inclusion-log.ts";
import { BlockError } from "./block-error.ts";
import { findBadSignature } from "./signatures.ts";

/** 18 days on mainnet. Every epoch in between takes a transition, so there has to be a limit. */
const MAX_EMPTY_SLOTS = 2 ** 17;

export interface AppliedBlock {
  branch: Branch;
  /** The branch at the start of the block's epoch, if the block is the epoch's first. */
  epochStart: Branch | null;
  votes: IncludedVote[];
  /** The epoch transitions that led to the block, and then the block. */
  jobs: (JobOf<"epoch"> | JobOf<"block">)[];
}

/**
 * Verifies a block on top of its parent and explains what it changed. Rejects with a BlockError if it is invalid.
 * The caller has checked its proposer's signature, before doing any work for it.
 */
export async function verifyBlock(parent: Branch, block: BlockInput): Promise<AppliedBlock> {
  const prepared = prepareBlock(parent, block);
  const badSignature = findBadSignature(prepared.before.state, block.signed, prepared.votes);
  const applied = processBlock(prepared, block);
  const stateRootFault = findWrongStateRoot(applied.branch.state, block);
  const fault = (await badSignature) ?? stateRootFault;
  if (fault) throw fault;
  return applied;
}

/** The same for a block whose signatures were checked before: one from our store, or of the indexed chain. */
export function replayBlock(parent: Branch, block: BlockInput): AppliedBlock {
  const applied = processBlock(prepareBlock(parent, block), block);
  const fault = findWrongStateRoot(applied.branch.state, block);
  if (fault) throw fault;
  return applied;
}

/** `state` is any state of the chain. */
export function blockJob(state: State, block: BlockInput, facts: BlockFacts | null): JobOf<"block"> {
  const { root, slot, ssz, signed } = block;
  const spec = specOfState(state);
  const bodyRoot = toHex(state.config.getForkTypes(slot).BeaconBlockBody.hashTreeRoot(signed.message.body));
  return {
    type: "block",
    root,
    bodyRoot,
    slot,
    fork: spec.forkAt(spec.epochOf(slot)),
    ssz,
    facts,
    ...gloasParts(block),
  };
}

interface PreparedBlock {
  /** The parent's branch, advanced to the block's epoch. */
  before: Branch;
  epochJobs: JobOf<"epoch">[];
  votes: IncludedVote[];
}

/** Advances to the block's epoch and finds its attesting indices, so that signatures can be verified beside the transition. */
function prepareBlock(parent: Branch, { slot, signed }: BlockInput): PreparedBlock {
  const parentSlot = parent.state.latestBlockHeader.slot;
  if (slot <= parentSlot) throw new BlockError(slot, { code: "not_after_parent", parentSlot });
  if (slot - parent.state.slot > MAX_EMPTY_SLOTS) {
    throw new BlockError(slot, { code: "too_far_after_parent", parentSlot, limit: MAX_EMPTY_SLOTS });
  }
  const epochJobs: JobOf<"epoch">[] = [];
  let before = parent;
  while (getCurrentEpoch(before.state) < computeEpochAtSlot(slot)) {
    const advance = advanceToNextEpoch(before);
    before = advance.branch;
    epochJobs.push(advance.job);
  }
  return { before, epochJobs, votes: orInvalidTransition(slot, () => includedVotes(before.state, signed.message)) };
}

function processBlock({ before, epochJobs, votes }: PreparedBlock, block: BlockInput): AppliedBlock {
  const { signed, slot, root } = block;
  const state = orInvalidTransition(slot, () => stateTransition(before.state, signed));
  return {
    branch: { ...before, state, root, inclusions: before.inclusions.withBlock(signed.message, votes) },
    epochStart: epochJobs.length > 0 ? before : null,
    votes,
    jobs: [...epochJobs, blockJob(state, block, blockFacts(signed.message, before.state, state))],
  };
}

function findWrongStateRoot(state: State, { slot, signed }: BlockInput): BlockError | null {
  const [claimed, computed] = [toHex(signed.message.stateRoot), toHex(state.hashTreeRoot())];
  return claimed === computed ? null : new BlockError(slot, { code: "bad_state_root", claimed, computed });
}

function orInvalidTransition<T>(slot: number, step: () => T): T {
  try {
    return step();
  } catch (error) {
    throw new BlockError(slot, { code: "invalid_transition", reason: describeError(error) });
  }
}
