import type { Client } from "../../../../../core/chain/clients.ts";
import type { Epoch, Slot, ValidatorIndex } from "../../../../../core/chain/units.ts";
import { findSettlements } from "../../../../../core/index/canonical.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { integerArray } from "../../../../../core/ledger/fetch-chunks.ts";
import { readVoteChunks } from "../../../../../core/ledger/read-vote-chunks.ts";
import { ALL_VALIDATORS, type ValidatorSet, validatorList } from "../../../../../core/ledger/validator-set.ts";
import { CHUNK_SIZE, VoteFlag } from "../../../../../core/ledger/vote-chunk.ts";
import type { ValidatorId } from "../../../shared/ids.ts";
import { findValidator } from "../../api/common/validator-lookup.ts";
import { markEpochsFinal } from "../../db/finality.ts";
import { charge } from "../../http/request-context.ts";
import { type ParticipationFlag, WatchError } from "./request.ts";
import { describeProposer, graffitiText, tally } from "./shapes.ts";

const ALL_VOTES = VoteFlag.source | VoteFlag.target | VoteFlag.head;
const LOOKUPS_PER_UNIT_OF_COST = 5000;

/** An epoch's votes are known once they are paid, at the end of the next. */
async function hasVotes(view: IndexView, epoch: Epoch): Promise<boolean> {
  if (epoch + 1 < view.chain.detailFromEpoch || epoch > view.spec.epochOf(view.head.slot)) return false;
  return (await findSettlements(view, epoch + 1, epoch + 1)).length > 0;
}

/** Calls `visit` for each validator that had an attestation duty in the epoch, in order of index. */
async function forEachDuty(
  view: IndexView,
  validators: ValidatorSet,
  epoch: Epoch,
  visit: (index: ValidatorIndex, flags: number) => void,
): Promise<void> {
  for await (const { chunk, votes } of readVoteChunks(view, validators, { fromEpoch: epoch + 1, toEpoch: epoch + 1 })) {
    validators.forEachInChunk(chunk, CHUNK_SIZE, votes.length, (row) => {
      const { flags } = votes.vote(row);
      if (flags & VoteFlag.active) visit(chunk * CHUNK_SIZE + row, flags);
    });
  }
}

function describeVotes(flags: number) {
  const has = (vote: ParticipationFlag) => (flags & VoteFlag[vote]) !== 0;
  return { source: has("source"), head: has("head"), target: has("target") };
}

/** The unslashed validators that lacked any of these flags. An epoch that is not indexed is refused, not given as empty. */
async function findLacking(view: IndexView, epoch: Epoch, wanted: number) {
  if (!(await hasVotes(view, epoch))) throw new WatchError(404, `The votes of epoch ${epoch} are not indexed`);
  const [indices, flagsOf]: [ValidatorIndex[], number[]] = [[], []];
  await forEachDuty(view, ALL_VALIDATORS, epoch, (index, flags) => {
    if (flags & VoteFlag.slashed || (flags & wanted) === wanted) return;
    indices.push(index);
    flagsOf.push(flags);
  });
  return { indices, flagsOf };
}

export async function readMissed(view: IndexView, vote: ParticipationFlag, epoch: Epoch): Promise<ValidatorIndex[]> {
  return (await findLacking(view, epoch, VoteFlag[vote])).indices;
}

export async function readSuboptimal(view: IndexView, epoch: Epoch) {
  const { indices, flagsOf } = await findLacking(view, epoch, ALL_VOTES);
  markEpochsFinal(view, epoch);
  const epoch_start_slot = String(view.spec.firstSlotOf(epoch));
  return indices
    .values()
    .map((index, position) => ({ epoch_start_slot, index, ...describeVotes(flagsOf[position] ?? 0) }));
}

export async function readAttestation(view: IndexView, id: ValidatorId, epoch: Epoch) {
  if (!(await hasVotes(view, epoch))) return null;
  const validator = await findValidator(view, id);
  if (!validator) throw new WatchError(404);
  const found: object[] = [];
  await forEachDuty(view, validatorList([validator.index]), epoch, (index, flags) => {
    found.push({ index, epoch: String(epoch), ...describeVotes(flags) });
  });
  markEpochsFinal(view, epoch);
  return found[0] ?? null;
}

interface Proposal {
  proposer: ValidatorIndex;
  slot: Slot;
  graffiti: Uint8Array<ArrayBuffer>;
  client: Client;
}

/** Each validator's latest block at or before the slot, among blocks whose body is indexed. */
export async function findLatestProposals({ db }: IndexView, validators: readonly ValidatorIndex[], slot: Slot) {
  await charge(Math.floor(validators.length / LOOKUPS_PER_UNIT_OF_COST));
  return db.$queryRaw<Proposal[]>`
    SELECT latest.* FROM unnest(${integerArray(validators)}) validator, LATERAL (
      SELECT proposer, slot, graffiti, client::text FROM canonical_blocks
      WHERE proposer = validator AND slot BETWEEN 1 AND ${slot} AND graffiti IS NOT NULL
      ORDER BY slot DESC LIMIT 1
    ) latest`;
}

export async function readLatestProposal(view: IndexView, id: ValidatorId) {
  const validator = await findValidator(view, id);
  if (!validator && "pubkey" in id) throw new WatchError(404);
  const proposals = await findLatestProposals(view, validator ? [validator.index] : [], view.head.slot);
  return Object.fromEntries(proposals.map((proposal) => [proposal.proposer, describeProposer(proposal)]));
}

export async function readMissedByGraffiti(view: IndexView, vote: ParticipationFlag, epoch: Epoch) {
  const proposals = await findLatestProposals(view, await readMissed(view, vote, epoch), view.head.slot);
  return Object.fromEntries(tally(proposals.map(({ graffiti }) => graffitiText(graffiti))));
}
