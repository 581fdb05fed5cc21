import type { Hex } from "../../core/bytes.ts";
import type { Epoch, Slot, ValidatorIndex } from "../../core/chain/units.ts";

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
  proposer: ValidatorIndex;
  /** Null before the merge. From Gloas on it is the bid's, and the payload may never come. */
  payloadHash: Hex | null;
  /** The payload that the bid builds on: the parent's if that is full, or else an earlier one. Null before Gloas. */
  parentPayloadHash: Hex | null;
  /** From the block's post-state. */
  realized: Checkpoints;
  /** The same after `process_justification_and_finalization`, had the epoch ended with this block. */
  unrealized: Checkpoints;
}

export interface VoteData {
  slot: Slot;
  headRoot: Hex;
  target: Checkpoint;
  /** From Gloas on: the vote's `index` is 1, which says that its head's payload was revealed. */
  payloadPresent?: boolean;
}

/** A block with its payload, or without. Before Gloas every block is full. */
export type PayloadStatus = "full" | "empty";

/** The spec's `PayloadValidationStatus`. With no execution engine, every payload stays `not_validated`. */
export type PayloadValidationStatus = "valid" | "invalidated" | "not_validated";

/** What members of a slot's payload timeliness committee (PTC) say of its block. */
export interface PayloadVote {
  root: Hex;
  slot: Slot;
  payloadPresent: boolean;
  blobDataAvailable: boolean;
}

/** Weights count effective-balance increments, as the sum in gwei passes 2^53 on mainnet. */
export interface JustifiedStake {
  /** By validator index; zero for the inactive and the slashed. */
  increments: ArrayLike<number>;
  /** Of all active validators, slashed or not. */
  totalIncrements: number;
}

/** What an execution engine says of a payload. It is unknown while the engine syncs, and when there is no engine. */
export type ExecutionStatus =
  { is: "valid" } | { is: "unknown" } | { is: "invalid"; latestValidHash: Hex | null; reason: string };
