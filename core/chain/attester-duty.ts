import { hash } from "node:crypto";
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

/** A byte to a character, as making a Buffer costs more than the hash does. */
function digestOf(input: Uint8Array): string {
  return hash("sha256", input, "binary");
}

/** Of the digest's first eight bytes, little-endian. */
function uint64Modulo(digest: string, modulus: number): number {
  let rest = 0;
  for (let byte = 7; byte >= 0; byte--) rest = (rest * 256 + digest.charCodeAt(byte)) % modulus;
  return rest;
}

/** `get_committee_count_per_slot` */
export function committeesPerSlot(spec: ChainSpec, activeValidators: number): number {
  const { MAX_COMMITTEES_PER_SLOT, TARGET_COMMITTEE_SIZE } = spec.constants;
  const fullCommittees = Math.floor(activeValidators / spec.slotsPerEpoch / TARGET_COMMITTEE_SIZE);
  return Math.max(1, Math.min(MAX_COMMITTEES_PER_SLOT, fullCommittees));
}

/** The duty of the validator at `rank` among the epoch's active validators. */
export function attesterDuty(spec: ChainSpec, shuffling: Shuffling, rank: number): AttesterDuty {
  const committees = new Committees(spec, shuffling);
  return committees.dutyAt(committees.positionsOf([rank])[0] ?? 0);
}

/**
 * An epoch's committees, as stretches of the shuffled list of active validators. It inverts the spec's
 * `compute_committee` for the validators asked about, without shuffling the others, which is why duties need no storage.
 */
export class Committees {
  readonly #spec: ChainSpec;
  readonly #shuffling: Shuffling;
  readonly #perSlot: number;

  constructor(spec: ChainSpec, shuffling: Shuffling) {
    this.#spec = spec;
    this.#shuffling = shuffling;
    this.#perSlot = committeesPerSlot(spec, shuffling.activeValidators);
  }

  positionsOf(ranks: readonly number[]): Int32Array {
    return this.#shuffle(ranks, { forwards: false });
  }

  /** `compute_committee`: each member's rank among the active validators. */
  ranksOf(committee: AttesterDuty): Int32Array {
    const start = this.startOf(committee);
    const length = this.startOf({ ...committee, committeeIndex: committee.committeeIndex + 1 }) - start;
    return this.#shuffle(
      Array.from({ length }, (_, seat) => start + seat),
      { forwards: true },
    );
  }

  /** `compute_shuffled_index`, or its inverse, as each round is its own. One hash serves 256 neighbours. */
  #shuffle(given: readonly number[], { forwards }: { forwards: boolean }): Int32Array {
    const rounds = this.#spec.constants.SHUFFLE_ROUND_COUNT;
    const { seed, activeValidators: count } = this.#shuffling;
    const input = Buffer.alloc(37);
    input.set(seed);
    const pivotInput = input.subarray(0, 33);
    const indices = Int32Array.from(given);
    for (let step = 0; step < rounds && given.length > 0; step++) {
      input[32] = forwards ? step : rounds - 1 - step;
      const pivot = uint64Modulo(digestOf(pivotInput), count);
      const sources = new Map<number, string>();
      indices.forEach((index, each) => {
        const flip = (pivot + count - index) % count;
        const position = Math.max(index, flip);
        let source = sources.get(position >>> 8);
        if (!source) {
          input.writeUInt32LE(position >>> 8, 33);
          source = digestOf(input);
          sources.set(position >>> 8, source);
        }
        if ((source.charCodeAt((position & 255) >> 3) >> (position & 7)) & 1) indices[each] = flip;
      });
    }
    return indices;
  }

  dutyAt(position: number): AttesterDuty {
    const { epoch, activeValidators } = this.#shuffling;
    // The last committee to start at or before the position.
    const committee = Math.floor(((position + 1) * this.#perSlot * this.#spec.slotsPerEpoch - 1) / activeValidators);
    const slot = this.#spec.firstSlotOf(epoch) + Math.floor(committee / this.#perSlot);
    return { slot, committeeIndex: committee % this.#perSlot };
  }

  /** The position of a committee's first member. The next committee's is where it ends. */
  startOf({ slot, committeeIndex }: AttesterDuty): number {
    const { slotsPerEpoch } = this.#spec;
    const committee = (slot % slotsPerEpoch) * this.#perSlot + committeeIndex;
    return Math.floor((this.#shuffling.activeValidators * committee) / (this.#perSlot * slotsPerEpoch));
  }
}
