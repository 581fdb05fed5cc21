import { getEffectiveBalanceIncrementsZeroInactive } from "@lodestar/state-transition";
import { computeUnrealizedCheckpoints } from "@lodestar/state-transition/epoch";
import type { phase0 } from "@lodestar/types";
import { type Hex, toHex } from "../../core/bytes.ts";
import type { Branch } from "../facts/branch.ts";
import type { State } from "../facts/state.ts";
import type { BlockSummary, Checkpoint, JustifiedStake } from "../fork-choice/types.ts";

/** States, in the terms that fork choice uses. */

export function summarize({ state, root }: Branch): BlockSummary {
  const { justifiedCheckpoint, finalizedCheckpoint } = computeUnrealizedCheckpoints(state);
  return {
    root,
    parentRoot: toHex(state.latestBlockHeader.parentRoot),
    slot: state.latestBlockHeader.slot,
    payloadHash: payloadHashOf(state),
    realized: {
      justified: toCheckpoint(state.currentJustifiedCheckpoint),
      finalized: toCheckpoint(state.finalizedCheckpoint),
    },
    unrealized: { justified: toCheckpoint(justifiedCheckpoint), finalized: toCheckpoint(finalizedCheckpoint) },
  };
}

export function toCheckpoint({ epoch, root }: phase0.Checkpoint): Checkpoint {
  return { epoch, root: toHex(root) };
}

export function stakeOf(state: State): JustifiedStake {
  return {
    increments: getEffectiveBalanceIncrementsZeroInactive(state),
    totalIncrements: state.epochCtx.totalActiveBalanceIncrements,
  };
}

function payloadHashOf(state: State): Hex | null {
  const header = "latestExecutionPayloadHeader" in state ? state.latestExecutionPayloadHeader : null;
  return header?.blockHash.some((byte) => byte !== 0) ? toHex(header.blockHash) : null;
}
