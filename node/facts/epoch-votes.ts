import { EFFECTIVE_BALANCE_INCREMENT, ForkSeq } from "@lodestar/params";
import type { Gwei, ValidatorIndex } from "../../core/chain/units.ts";
import { netReward, RewardTable } from "../../core/ledger/attestation-rewards.ts";
import {
  CHUNK_SIZE,
  encodeVoteChunk,
  NO_VOTE,
  NOT_INCLUDED,
  VoteFlag,
  type VoteRecord,
  voteKey,
} from "../../core/ledger/vote-chunk.ts";
import type { SettlementFacts } from "../../core/queue/jobs.ts";
import { getShufflingSeed } from "../consensus/committees.ts";
import type { AltairState } from "../consensus/state.ts";
import { getCurrentEpoch, type State, specOfState } from "../consensus/state.ts";
import { getEffectiveBalanceIncrements, getTotalActiveIncrements } from "../consensus/validators.ts";
import type { FirstInclusions } from "./inclusion-log.ts";

/** The votes that one epoch transition pays: those of the epoch before `before`'s. */
export class EpochVotes {
  readonly table: RewardTable;
  readonly facts: SettlementFacts;
  /** By validator index. Equal records share one object, to save memory. */
  readonly #votes: VoteRecord[];
  readonly #includers: Uint32Array;

  constructor(before: State, after: State, voteFlags: Uint8Array, inclusions: FirstInclusions) {
    const epoch = getCurrentEpoch(before);
    const { votes, tally } = collectVotes(before, after, epoch === 0 ? new Uint8Array() : voteFlags, inclusions.delays);
    this.#votes = votes;
    this.#includers = inclusions.proposers;

    const sum = (value: (vote: VoteRecord) => number) =>
      tally.reduce((total, { vote, count }) => total + BigInt(value(vote)) * BigInt(count), 0n);
    const countWith = (flag: number) => Number(sum((vote) => (vote.flags & flag ? 1 : 0)));
    const stakeWith = (flag: number) =>
      sum((vote) => (vote.flags & flag ? vote.increments * EFFECTIVE_BALANCE_INCREMENT : 0));

    const dutyEpoch = Math.max(0, epoch - 1);
    const inputs = {
      activeStake: BigInt(getTotalActiveIncrements(before)) * BigInt(EFFECTIVE_BALANCE_INCREMENT),
      sourceStake: stakeWith(VoteFlag.source),
      targetStake: stakeWith(VoteFlag.target),
      headStake: stakeWith(VoteFlag.head),
      // Justification comes first in the transition, so the inactivity leak depends on the finality after it.
      finalityDelay: dutyEpoch - after.finalizedCheckpoint.epoch,
    };
    this.table = new RewardTable(specOfState(before), { epoch, ...inputs });
    this.facts = {
      ...inputs,
      shufflingSeed: getShufflingSeed(before, dutyEpoch),
      duties: countWith(VoteFlag.active),
      inclusionsKnown: inclusions.known,
      includedVotes: Number(sum((vote) => (vote.inclusionDelay === NOT_INCLUDED ? 0 : 1))),
      sourceVotes: countWith(VoteFlag.source),
      targetVotes: countWith(VoteFlag.target),
      headVotes: countWith(VoteFlag.head),
      rewards: sum((vote) => netReward(this.table.actual(vote))),
      idealRewards: sum((vote) => netReward(this.table.ideal(vote))),
      voteChunks: encodeChunks(votes),
    };
  }

  of(validator: ValidatorIndex): VoteRecord {
    return this.#votes[validator] ?? NO_VOTE;
  }

  /** What each proposer earns in phase0 for the votes that it included first. */
  phase0ProposerRewards(): Map<ValidatorIndex, Gwei> {
    const rewards = new Map<ValidatorIndex, Gwei>();
    this.#includers.forEach((proposer, validator) => {
      const { flags, increments } = this.of(validator);
      if (!(flags & VoteFlag.source)) return;
      rewards.set(proposer, (rewards.get(proposer) ?? 0) + this.table.phase0ProposerReward(increments));
    });
    return rewards;
  }
}

function collectVotes(before: State, after: State, voteFlags: Uint8Array, delays: Uint8Array) {
  const effectiveBalanceIncrements = getEffectiveBalanceIncrements(before);
  // Scores are updated before they are charged, so they come from the state after the transition.
  const hasScores = before.config.getForkSeq(before.slot) >= ForkSeq.altair;
  const scores = hasScores ? (after as AltairState).inactivityScores : null;

  const tally = new Map<number, { vote: VoteRecord; count: number }>();
  const votes = new Array<VoteRecord>(voteFlags.length).fill(NO_VOTE);
  const vote = { ...NO_VOTE };
  for (let validator = 0; validator < votes.length; validator++) {
    vote.flags = voteFlags[validator] ?? 0;
    if (!(vote.flags & VoteFlag.eligible)) continue;
    vote.inclusionDelay = delays[validator] ?? NOT_INCLUDED;
    vote.increments = effectiveBalanceIncrements[validator] ?? 0;
    vote.inactivityScore = scores && !(vote.flags & VoteFlag.target) ? scores.get(validator) : 0;
    const key = voteKey(vote);
    let seen = tally.get(key);
    if (!seen) {
      seen = { vote: { ...vote }, count: 0 };
      tally.set(key, seen);
    }
    seen.count++;
    votes[validator] = seen.vote;
  }
  return { votes, tally: [...tally.values()] };
}

/** A chunk in which nobody is eligible is left out. */
function encodeChunks(votes: readonly VoteRecord[]): SettlementFacts["voteChunks"] {
  const chunks: SettlementFacts["voteChunks"] = [];
  let activeBefore = 0;
  for (let chunk = 0; chunk * CHUNK_SIZE < votes.length; chunk++) {
    const part = votes.slice(chunk * CHUNK_SIZE, (chunk + 1) * CHUNK_SIZE);
    if (part.some((vote) => vote !== NO_VOTE)) chunks.push({ chunk, data: encodeVoteChunk(part, activeBefore) });
    for (const { flags } of part) if (flags & VoteFlag.active) activeBefore++;
  }
  return chunks;
}
