import { hash } from "node:crypto";
import { hasBit } from "../bytes.ts";
import type { ChainSpec } from "./chain-spec.ts";
import type { Epoch, Slot } from "./units.ts";

export interface AttesterDuty {
  slot: Slot;
  committeeIndex: number;
}

export interface Shuffling {
  epoch: Epoch;
  seed: Uint8Array;
  activeValidators: number;
}

/**
 * The duty of the validator at `rank` among the epoch's active validators, without shuffling the others.
 * It inverts the spec's `compute_committee`, which is why duties need no storage.
 */
export function attesterDuty(spec: ChainSpec, shuffling: Shuffling, rank: number): AttesterDuty {
  const { MAX_COMMITTEES_PER_SLOT, TARGET_COMMITTEE_SIZE, SHUFFLE_ROUND_COUNT } = spec.constants;
  const { epoch, seed, activeValidators } = shuffling;
  const fullCommittees = Math.floor(activeValidators / spec.slotsPerEpoch / TARGET_COMMITTEE_SIZE);
  const perSlot = Math.max(1, Math.min(MAX_COMMITTEES_PER_SLOT, fullCommittees));

  const position = shuffledPosition(rank, activeValidators, seed, SHUFFLE_ROUND_COUNT);
  // Committee c starts at floor(count * c / committees); this is the last one to start at or before the position.
  const committee = Math.floor(((position + 1) * perSlot * spec.slotsPerEpoch - 1) / activeValidators);
  return { slot: spec.firstSlotOf(epoch) + Math.floor(committee / perSlot), committeeIndex: committee % perSlot };
}

/** `compute_shuffled_index` backwards: each round is its own inverse. */
function shuffledPosition(rank: number, count: number, seed: Uint8Array, rounds: number): number {
  const input = Buffer.alloc(37);
  input.set(seed);
  let index = rank;
  for (let round = rounds - 1; round >= 0; round--) {
    input[32] = round;
    const pivot = Number(hash("sha256", input.subarray(0, 33), "buffer").readBigUInt64LE() % BigInt(count));
    const flip = (pivot + count - index) % count;
    const position = Math.max(index, flip);
    input.writeUInt32LE(position >>> 8, 33);
    if (hasBit(hash("sha256", input, "buffer"), position & 255)) index = flip;
  }
  return index;
}
