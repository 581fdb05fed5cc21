import { BitArray } from "@chainsafe/ssz";
import {
  DOMAIN_BEACON_ATTESTER,
  ForkSeq,
  MAX_ATTESTATIONS,
  MAX_ATTESTATIONS_ELECTRA,
  MAX_COMMITTEES_PER_SLOT,
} from "@lodestar/params";
import { type CachedBeaconStateAllForks, computeSigningRoot } from "@lodestar/state-transition";
import { type Attestation, type Slot, ssz } from "@lodestar/types";
import type { Context } from "./context.ts";
import { arrivedVotes, type CommitteeVote, type PlannedVote } from "./votes.ts";

/** Aggregates for the block at `state.slot`. When they do not all fit, the smallest are lost. */
export function packAttestations(
  context: Context,
  state: CachedBeaconStateAllForks,
  lastDutySlot: Slot,
): Attestation[] {
  const spansCommittees = state.config.getForkSeq(state.slot) >= ForkSeq.electra;
  const votes = arrivedVotes(context, state, lastDutySlot);
  return (spansCommittees ? votes : votes.flatMap(splitByCommittee))
    .map((vote) => ({ ...vote, voters: vote.committees.flatMap(({ voters }) => voters) }))
    .sort((a, b) => b.voters.length - a.voters.length)
    .slice(0, spansCommittees ? MAX_ATTESTATIONS_ELECTRA : MAX_ATTESTATIONS)
    .map(({ data, committees, voters }) => {
      const domain = state.config.getDomain(state.slot, DOMAIN_BEACON_ATTESTER, data.slot);
      return {
        aggregationBits: aggregationBits(committees),
        data,
        signature: context.keys.sign(state, voters, computeSigningRoot(ssz.phase0.AttestationData, data, domain)),
        ...(spansCommittees && { committeeBits: committeeBits(committees) }),
      };
    });
}

function splitByCommittee({ data, committees }: PlannedVote): PlannedVote[] {
  return committees.map((members) => ({ data: { ...data, index: members.committeeIndex }, committees: [members] }));
}

function aggregationBits(committees: CommitteeVote[]): BitArray {
  const bits = BitArray.fromBitLen(committees.reduce((seats, { committeeSize }) => seats + committeeSize, 0));
  let offset = 0;
  for (const { positions, committeeSize } of committees) {
    for (const position of positions) bits.set(offset + position, true);
    offset += committeeSize;
  }
  return bits;
}

function committeeBits(committees: CommitteeVote[]): BitArray {
  const bits = BitArray.fromBitLen(MAX_COMMITTEES_PER_SLOT);
  for (const { committeeIndex } of committees) bits.set(committeeIndex, true);
  return bits;
}
