import type { Hex } from "../../core/bytes.ts";
import type { Epoch, Slot } from "../../core/chain/units.ts";

export interface Checkpoint {
  epoch: Epoch;
  root: Hex;
}

export interface Checkpoints {
  justified: Checkpoint;
  finalized: Checkpoint;
}

/** What fork choice needs to know of a verified block. */
export interface BlockSummary {
  root: Hex;
  parentRoot: Hex;
  slot: Slot;
  /** Null before the merge. */
  payloadHash: Hex | null;
  /** From the block's post-state. */
  realized: Checkpoints;
  /** The same after `process_justification_and_finalization`, had the epoch ended with this block. */
  unrealized: Checkpoints;
}

export interface VoteData {
  slot: Slot;
  headRoot: Hex;
  target: Checkpoint;
}

/** Weights count effective-balance increments, as the sum in gwei passes 2^53 on mainnet. */
export interface JustifiedStake {
  /** By validator index; zero for the inactive and the slashed. */
  increments: ArrayLike<number>;
  /** Of all active validators, slashed or not. */
  totalIncrements: number;
}

/** What an execution engine says of a payload. It is unknown while the engine syncs, and when there is no engine. */
export type PayloadVerdict =
  { is: "valid" } | { is: "unknown" } | { is: "invalid"; latestValidHash: Hex | null; reason: string };
