import {
  computeEpochAtSlot,
  DataAvailabilityStatus,
  ExecutionPayloadStatus,
  stateTransition,
} from "@lodestar/state-transition";
import type { IndexedAttestation } from "@lodestar/types";
import { toHex } from "../../core/bytes.ts";
import { describeError } from "../../core/errors.ts";
import type { BlockFacts, JobOf } from "../../core/queue/jobs.ts";
import type { BlockInput } from "../encoding/block.ts";
import { blockFacts } from "../facts/block-facts.ts";
import type { Branch } from "../facts/branch.ts";
import { crossEpoch } from "../facts/cross-epoch.ts";
import { type State, specOfState } from "../facts/state.ts";
import { BlockError } from "./block-error.ts";
import { checkBodySignatures, checkProposerSignature } from "./signatures.ts";

/** 18 days on mainnet. Every epoch in between takes a transition, so there has to be a limit. */
const MAX_EMPTY_SLOTS = 2 ** 17;

export interface AppliedBlock {
  branch: Branch;
  /** The branch at the start of the block's epoch, if the block is the epoch's first. */
  epochStart: Branch | null;
  attestations: IndexedAttestation[];
  /** The epoch transitions that led to the block, and then the block. */
  jobs: (JobOf<"epoch"> | JobOf<"block">)[];
}

/**
 * Verifies a block on top of its parent and explains what it changed. Throws a BlockError if it is invalid.
 * `verified` is for blocks from our own store, whose signatures were checked before they were written.
 */
export function applyBlock(parent: Branch, block: BlockInput, { verified }: { verified: boolean }): AppliedBlock {
  const { signed, slot, root } = block;
  const parentSlot = parent.state.latestBlockHeader.slot;
  if (slot <= parentSlot) throw new BlockError(slot, { code: "not_after_parent", parentSlot });
  if (!verified) checkProposerSignature(parent.state, signed);
  if (slot - parent.state.slot > MAX_EMPTY_SLOTS) {
    throw new BlockError(slot, { code: "too_far_after_parent", parentSlot, limit: MAX_EMPTY_SLOTS });
  }

  const jobs: AppliedBlock["jobs"] = [];
  let before = parent;
  while (before.state.epochCtx.epoch < computeEpochAtSlot(slot)) {
    const crossing = crossEpoch(before);
    before = crossing.branch;
    jobs.push(crossing.job);
  }

  const state = transition(before.state, block);
  const fork = state.config.getForkSeq(slot);
  const attestations = signed.message.body.attestations.map((vote) => state.epochCtx.getIndexedAttestation(fork, vote));
  if (!verified) checkBodySignatures(state, signed, attestations);
  const [claimed, computed] = [toHex(signed.message.stateRoot), toHex(state.hashTreeRoot())];
  if (claimed !== computed) throw new BlockError(slot, { code: "bad_state_root", claimed, computed });

  const facts = blockFacts(signed.message, before.state, state);
  jobs.push(blockJob(state, block, facts));
  const inclusions = before.inclusions.withBlock(signed.message, attestations);
  return {
    branch: { ...before, state, root, inclusions },
    epochStart: before === parent ? null : before,
    attestations,
    jobs,
  };
}

/** `state` is any state of the chain. */
export function blockJob(
  state: State,
  { root, slot, ssz, signed }: BlockInput,
  facts: BlockFacts | null,
): JobOf<"block"> {
  const spec = specOfState(state);
  const bodyRoot = toHex(state.config.getForkTypes(slot).BeaconBlockBody.hashTreeRoot(signed.message.body));
  return { type: "block", root, bodyRoot, slot, fork: spec.forkAt(spec.epochOf(slot)), ssz, facts };
}

function transition(state: State, { signed, slot }: BlockInput): State {
  try {
    return stateTransition(state, signed, {
      verifyProposer: false,
      verifySignatures: false,
      verifyStateRoot: false,
      // Payloads are taken optimistically, and blobs are not fetched.
      executionPayloadStatus: ExecutionPayloadStatus.valid,
      dataAvailabilityStatus: DataAvailabilityStatus.Available,
    });
  } catch (error) {
    throw new BlockError(slot, { code: "invalid_transition", reason: describeError(error) });
  }
}
