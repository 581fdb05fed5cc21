import {
  FLAG_ELIGIBLE_ATTESTER,
  FLAG_PREV_HEAD_ATTESTER,
  FLAG_PREV_SOURCE_ATTESTER,
  FLAG_PREV_TARGET_ATTESTER,
  FLAG_UNSLASHED,
} from "@lodestar/state-transition";
import { computeUnrealizedCheckpoints } from "@lodestar/state-transition/epoch";
import type { phase0 } from "@lodestar/types";
import { VoteFlag } from "../../core/ledger/vote-chunk.ts";
import { cached } from "./lodestar/cached-state.ts";
import { computeStartSlotAtEpoch } from "./slots.ts";
import type { State } from "./state.ts";
import { getCurrentEpoch } from "./state.ts";
import { processSlots } from "./state-transition.ts";

/** Advances to the next epoch's first slot. `voteFlags` has, by validator, the `VoteFlag`s that `process_epoch` paid by. */
export function processEpoch(state: State): { state: State; voteFlags: Uint8Array } {
  let voteFlags: Uint8Array = new Uint8Array();
  const after = processSlots(state, computeStartSlotAtEpoch(getCurrentEpoch(state) + 1), (flags, wasActive) => {
    voteFlags = toVoteFlags(flags, wasActive);
  });
  return { state: after, voteFlags };
}

/** The checkpoints after `process_justification_and_finalization`, had the epoch ended with this state. */
export function getUnrealizedCheckpoints(state: State): Record<"justified" | "finalized", phase0.Checkpoint> {
  const { justifiedCheckpoint, finalizedCheckpoint } = computeUnrealizedCheckpoints(cached(state));
  return { justified: justifiedCheckpoint, finalized: finalizedCheckpoint };
}

/** Turns the flags that Lodestar's epoch transition reports into the ledger's. It reuses its arrays, so call this at once. */
function toVoteFlags(attesterFlags: readonly number[], wasActive: readonly boolean[]): Uint8Array {
  const voteFlags = new Uint8Array(attesterFlags.length);
  for (let validator = 0; validator < voteFlags.length; validator++) {
    const flags = attesterFlags[validator] ?? 0;
    const counted = flags & FLAG_UNSLASHED ? flags : 0;
    voteFlags[validator] =
      (counted & FLAG_PREV_SOURCE_ATTESTER ? VoteFlag.source : 0) |
      (counted & FLAG_PREV_TARGET_ATTESTER ? VoteFlag.target : 0) |
      (counted & FLAG_PREV_HEAD_ATTESTER ? VoteFlag.head : 0) |
      (wasActive[validator] ? VoteFlag.active : 0) |
      (flags & FLAG_ELIGIBLE_ATTESTER ? VoteFlag.eligible : 0) |
      (flags & FLAG_UNSLASHED ? 0 : VoteFlag.slashed);
  }
  return voteFlags;
}
