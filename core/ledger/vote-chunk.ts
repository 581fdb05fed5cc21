import type { Bytes } from "../bytes.ts";
import { required } from "../errors.ts";
import { type Column, decodeColumns, encodeColumns } from "./columns.ts";

/** Validators per vote chunk and per keyframe chunk. */
export const CHUNK_SIZE = 4096;

export const VoteFlag = {
  /** The three votes, as the spec counted them: timely, and never for a slashed validator. */
  source: 1,
  target: 2,
  head: 4,
  /** Active in the duty epoch, and so had a duty. */
  active: 8,
  /** Subject to rewards and penalties: active, or slashed and not yet withdrawable. */
  eligible: 16,
  slashed: 32,
} as const;

export const NOT_INCLUDED = 0;
/** The anchor state shows that a vote was included, but not in which block. */
export const INCLUDED_BEFORE_INDEX = 255;

/** Everything about one validator that its attestation rewards for one epoch depend on. */
export interface VoteRecord {
  flags: number;
  /** Slots from the duty to the first block with the vote, or one of the two marks above. */
  inclusionDelay: number;
  /** Effective balance in increments. */
  increments: number;
  /** Kept only where it is charged: with a missed target, from Altair on. */
  inactivityScore: number;
}

export const NO_VOTE: VoteRecord = { flags: 0, inclusionDelay: NOT_INCLUDED, increments: 0, inactivityScore: 0 };

/** Equal votes, and only they, have equal keys. Exact for inactivity scores below 2^27. */
export function voteKey({ flags, inclusionDelay, increments, inactivityScore }: VoteRecord): number {
  return flags + 2 ** 6 * inclusionDelay + 2 ** 14 * increments + 2 ** 26 * inactivityScore;
}

/** Nearly all validators vote alike, so a chunk lists its distinct votes once and then a small number per validator. */
export function encodeVoteChunk(votes: readonly VoteRecord[], activeBefore: number): Bytes {
  const palette: VoteRecord[] = [];
  const paletteIndexByKey = new Map<number, number>();
  const paletteIndices = votes.map((vote) => {
    const key = voteKey(vote);
    let index = paletteIndexByKey.get(key);
    if (index === undefined) {
      index = palette.push(vote) - 1;
      paletteIndexByKey.set(key, index);
    }
    return index;
  });
  return encodeColumns([
    [activeBefore],
    palette.map((vote) => vote.flags),
    palette.map((vote) => vote.inclusionDelay),
    palette.map((vote) => vote.increments),
    palette.map((vote) => vote.inactivityScore),
    paletteIndices,
  ]);
}

/** As an object in memory. */
const BYTES_PER_VOTE = 64;

export class VoteChunk {
  /** The chunk's distinct votes. */
  readonly palette: VoteRecord[];
  readonly #activeBefore: number;
  readonly #paletteIndices: Column;

  constructor(data: Uint8Array) {
    const columns = decodeColumns(data);
    const column = (index: number) => required(columns[index], `column ${index} of a vote chunk`);
    this.#activeBefore = column(0).get(0);
    this.palette = Array.from({ length: column(1).length }, (_, index) => ({
      flags: column(1).get(index),
      inclusionDelay: column(2).get(index),
      increments: column(3).get(index),
      inactivityScore: column(4).get(index),
    }));
    this.#paletteIndices = column(5);
  }

  get length(): number {
    return this.#paletteIndices.length;
  }

  get byteLength(): number {
    return this.#paletteIndices.byteLength + this.palette.length * BYTES_PER_VOTE;
  }

  paletteIndex(row: number): number {
    return row < this.length ? this.#paletteIndices.get(row) : -1;
  }

  vote(row: number): VoteRecord {
    return this.palette[this.paletteIndex(row)] ?? NO_VOTE;
  }

  /** How many validators with a lower index were active: the validator's place before shuffling. */
  activeRank(row: number): number {
    const isActive = this.palette.map(({ flags }) => (flags & VoteFlag.active ? 1 : 0));
    if (!isActive.includes(0)) return this.#activeBefore + row;
    let rank = this.#activeBefore;
    for (let earlier = 0; earlier < row; earlier++) rank += isActive[this.#paletteIndices.get(earlier)] ?? 0;
    return rank;
  }
}
