import { ForkSeq, TIMELY_HEAD_FLAG_INDEX } from "@lodestar/params";
import type { BeaconBlock } from "@lodestar/types";
import type { Bytes } from "../../core/bytes.ts";
import type { Epoch, ValidatorIndex } from "../../core/chain/units.ts";
import { decodeColumns, encodeColumns } from "../../core/ledger/columns.ts";
import { INCLUDED_BEFORE_INDEX, NOT_INCLUDED } from "../../core/ledger/vote-chunk.ts";
import { getAttestingIndices, getBeaconCommittee } from "../consensus/committees.ts";
import type { IncludedVote } from "../consensus/signature-sets.ts";
import { computeStartSlotAtEpoch } from "../consensus/slots.ts";
import type { AltairState, Phase0State, State } from "../consensus/state.ts";
import { getCurrentEpoch } from "../consensus/state.ts";

/** The first inclusion of each validator's vote for one epoch, by validator index. */
export interface FirstInclusions {
  /** False if some of the blocks that could have included these votes came before the starting state. */
  known: boolean;
  delays: Uint8Array;
  /** Only phase0 pays the includer at the epoch's end, so this is empty from Altair on. */
  proposers: Uint32Array;
}

interface Inclusion {
  dutyEpoch: Epoch;
  delay: number;
  proposer: ValidatorIndex;
  validators: Uint32Array;
}

/** `state` is in the block's epoch. Throws if a vote names a committee that does not exist. */
export function includedVotes(state: State, { slot, body }: BeaconBlock): IncludedVote[] {
  return body.attestations.map((attestation) => ({
    data: attestation.data,
    signature: attestation.signature,
    validators: new Uint32Array(getAttestingIndices(state, attestation, slot)),
  }));
}

const NONE: FirstInclusions = { known: true, delays: new Uint8Array(), proposers: new Uint32Array() };

/**
 * When votes were included on one branch, which a state stops recording at Altair.
 * Immutable, so that branches share their common past.
 */
export class InclusionLog {
  readonly #previous: FirstInclusions;
  readonly #current: FirstInclusions;
  /** Inclusions not yet folded into `#previous` and `#current`, in chain order. */
  readonly #recent: readonly Inclusion[];

  private constructor(previous: FirstInclusions, current: FirstInclusions, recent: readonly Inclusion[] = []) {
    this.#previous = previous;
    this.#current = current;
    this.#recent = recent;
  }

  /** Recovers what a starting state records: phase0's pending attestations, or the participation flags. */
  static fromState(state: State): InclusionLog {
    if (state.config.getForkSeq(state.slot) < ForkSeq.altair) {
      const log = new InclusionLog(NONE, NONE, pendingInclusions(state as Phase0State));
      const epoch = getCurrentEpoch(state);
      return new InclusionLog(log.#fold(NONE, epoch - 1, state), log.#fold(NONE, epoch, state));
    }
    const { previousEpochParticipation, currentEpochParticipation } = state as AltairState;
    const currentEpoch = getCurrentEpoch(state);
    // An epoch's first block can include no vote of that epoch.
    const nothingBefore = (epoch: Epoch) => state.latestBlockHeader.slot <= computeStartSlotAtEpoch(Math.max(0, epoch));
    return new InclusionLog(
      fromFlags(previousEpochParticipation.getAll(), nothingBefore(currentEpoch - 1)),
      fromFlags(currentEpochParticipation.getAll(), nothingBefore(currentEpoch)),
    );
  }

  static decode(data: Uint8Array): InclusionLog {
    const columns = decodeColumns(data).map((column) =>
      Array.from({ length: column.length }, (_, row) => column.get(row)),
    );
    const inclusions = ([known, delays = [], proposers = []]: number[][]) => ({
      known: known?.[0] === 1,
      delays: new Uint8Array(delays),
      proposers: new Uint32Array(proposers),
    });
    return new InclusionLog(inclusions(columns), inclusions(columns.slice(3)));
  }

  /** For a log at a starting state or at an epoch's start. */
  encode(): Bytes {
    if (this.#recent.length > 0) throw new Error("an inclusion log is saved only where it has no recent blocks");
    return encodeColumns(
      [this.#previous, this.#current].flatMap(({ known, delays, proposers }) => [[Number(known)], delays, proposers]),
    );
  }

  withBlock(block: BeaconBlock, votes: readonly IncludedVote[]): InclusionLog {
    const included = votes.map(({ data, validators }) => ({
      dutyEpoch: data.target.epoch,
      delay: block.slot - data.slot,
      proposer: block.proposerIndex,
      validators,
    }));
    return new InclusionLog(this.#previous, this.#current, [...this.#recent, ...included]);
  }

  /** At the end of `state`'s epoch: the final inclusions of the epoch before it, and the log of the next. */
  closeEpoch(state: State): { settled: FirstInclusions; next: InclusionLog } {
    const epoch = getCurrentEpoch(state);
    return {
      settled: this.#fold(this.#previous, epoch - 1, state),
      next: new InclusionLog(this.#fold(this.#current, epoch, state), NONE),
    };
  }

  #fold(earlier: FirstInclusions, dutyEpoch: Epoch, state: State): FirstInclusions {
    const count = state.validators.length;
    const paysProposers = state.config.getForkSeq(state.slot) < ForkSeq.altair;
    const [delays, proposers] = [new Uint8Array(count), new Uint32Array(paysProposers ? count : 0)];
    delays.set(earlier.delays);
    if (paysProposers) proposers.set(earlier.proposers);
    for (const inclusion of this.#recent) {
      if (inclusion.dutyEpoch !== dutyEpoch) continue;
      for (const validator of inclusion.validators) {
        if (delays[validator] !== NOT_INCLUDED) continue;
        delays[validator] = inclusion.delay;
        if (paysProposers) proposers[validator] = inclusion.proposer;
      }
    }
    return { known: earlier.known, delays, proposers };
  }
}

function pendingInclusions(state: Phase0State): Inclusion[] {
  const { previousEpochAttestations, currentEpochAttestations } = state;
  return [...previousEpochAttestations.getAllReadonlyValues(), ...currentEpochAttestations.getAllReadonlyValues()]
    .filter(({ aggregationBits }) => aggregationBits.bitLen > 0)
    .map(({ data, aggregationBits, inclusionDelay, proposerIndex }) => ({
      dutyEpoch: data.target.epoch,
      delay: inclusionDelay,
      proposer: proposerIndex,
      validators: Uint32Array.from(aggregationBits.intersectValues(getBeaconCommittee(state, data.slot, data.index))),
    }));
}

/** The timely-head flag implies an inclusion delay of 1. The other flags show only that the vote was included. */
function fromFlags(participation: number[], known: boolean): FirstInclusions {
  const delayOf = (flags: number) =>
    flags & (1 << TIMELY_HEAD_FLAG_INDEX) ? 1 : flags === 0 ? NOT_INCLUDED : INCLUDED_BEFORE_INDEX;
  return { ...NONE, known, delays: new Uint8Array(participation).map(delayOf) };
}
