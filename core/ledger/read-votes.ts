import { type AttesterDuty, attesterDuty } from "../chain/attester-duty.ts";
import type { Epoch, EpochRange, Gwei, Slot, ValidatorIndex } from "../chain/units.ts";
import { Prisma } from "../db/client.ts";
import { covers } from "../index/coverage.ts";
import type { IndexView } from "../index/view.ts";
import { ATTESTATION_KINDS, type AttestationRewards, netReward } from "./attestation-rewards.ts";
import { explainVote, isMiss, type Loss, wasIncluded } from "./miss.ts";
import { readVoteChunks } from "./read-vote-chunks.ts";
import { type ValidatorSet, validatorList } from "./validator-set.ts";
import { CHUNK_SIZE, INCLUDED_BEFORE_INDEX, VoteFlag, type VoteRecord } from "./vote-chunk.ts";

export interface JudgedVote {
  validator: ValidatorIndex;
  /** The epoch of the duty, not of its payment. */
  epoch: Epoch;
  vote: VoteRecord;
  /** Null just after an anchor state, which may not show whether the vote was included. */
  included: boolean | null;
  reward: Gwei;
  idealReward: Gwei;
  /** Their costs add up to the ideal reward minus the actual one. */
  losses: Loss[];
  /** A function, as it computes the shuffling. Only an active validator has a duty. */
  duty(): AttesterDuty;
}

/**
 * The paid votes of these duty epochs, by epoch and then by validator.
 * A slashed validator has them after its exit too, as it is penalised until it is withdrawable.
 */
export async function* judgeVotes(
  view: IndexView,
  validators: ValidatorSet,
  { fromEpoch, toEpoch }: EpochRange,
  { missesOnly, where }: { missesOnly: boolean; where?: (vote: VoteRecord) => boolean },
): AsyncGenerator<JudgedVote> {
  const { spec } = view;
  const payingEpochs = { fromEpoch: fromEpoch + 1, toEpoch: toEpoch + 1 };
  const unpaid = await readUnpaidPenalties(view, validators, payingEpochs);
  const emptySlots = await readEmptySlots(view, { fromEpoch, toEpoch: toEpoch + 1 });

  for await (const { settlement, table, chunk, votes } of readVoteChunks(view, validators, payingEpochs)) {
    const epoch = settlement.epoch - 1;
    const shuffling = { epoch, seed: settlement.shufflingSeed, activeValidators: settlement.duties };
    const wanted = votes.palette.map(
      (vote) => (missesOnly ? isMiss(table, vote) : vote.flags & VoteFlag.eligible) && (where?.(vote) ?? true),
    );
    if (!wanted.includes(true)) continue;
    const rows: number[] = [];
    validators.forEachInChunk(chunk, CHUNK_SIZE, votes.length, (row) => {
      if (wanted[votes.paletteIndex(row)]) rows.push(row);
    });
    for (const row of rows) {
      const [validator, vote] = [chunk * CHUNK_SIZE + row, votes.vote(row)];
      let known: AttesterDuty | undefined;
      const duty = () => (known ??= attesterDuty(spec, shuffling, votes.activeRank(row)));
      const paid = { ...table.actual(vote) };
      for (const { kind, amount } of unpaid.get(`${validator} ${settlement.epoch}`) ?? []) paid[kind] += Number(amount);
      const soonestDelay = () => findSoonestDelay(view, emptySlots, epoch, duty);
      const included = wasIncluded(vote, settlement.inclusionsKnown);
      const losses = explainVote(spec, { table, vote, included, paid, soonestDelay });
      yield {
        validator,
        epoch,
        vote,
        included,
        reward: netReward(paid),
        idealReward: netReward(table.ideal(vote)),
        losses,
        duty,
      };
    }
  }
}

/** What the ledger gave back of penalties that an empty balance could not pay, by validator and paying epoch. */
async function readUnpaidPenalties({ db, spec }: IndexView, validators: ValidatorSet, epochs: EpochRange) {
  const rows = await db.$queryRaw<{ validator: number; slot: Slot; kind: keyof AttestationRewards; amount: bigint }[]>`
    SELECT validator, slot, kind::text, amount FROM canonical_ledger_entries
    WHERE ${validators.sql(Prisma.sql`validator`)} AND kind = ANY(${`{${ATTESTATION_KINDS.join()}}`}::entry_kind[])
      AND slot BETWEEN ${spec.firstSlotOf(epochs.fromEpoch)} AND ${spec.lastSlotOf(epochs.toEpoch)}`;
  return Map.groupBy(rows, ({ validator, slot }) => `${validator} ${spec.epochOf(slot)}`);
}

async function readEmptySlots({ db, spec }: IndexView, { fromEpoch, toEpoch }: EpochRange): Promise<Set<Slot>> {
  const [row] = await db.$queryRaw<{ slots: Slot[] | null }[]>`
    SELECT array_agg(slot) AS slots FROM slots
    WHERE block_root IS NULL AND slot BETWEEN ${spec.firstSlotOf(fromEpoch)} AND ${spec.lastSlotOf(toEpoch)}`;
  return new Set(row?.slots);
}

function findSoonestDelay({ spec, coverage }: IndexView, empty: Set<Slot>, epoch: Epoch, duty: () => AttesterDuty) {
  // If no slot is empty, the next block is one slot after any duty, and the shuffling need not be computed.
  const [first, last] = [spec.firstSlotOf(epoch) + 1, spec.firstSlotOf(epoch + 1)];
  let full = covers(coverage.blocks, first, last);
  for (let slot = first; full && slot <= last; slot++) full = !empty.has(slot);
  if (full) return 1;

  const { slot } = duty();
  let delay = 1;
  while (empty.has(slot + delay)) delay++;
  return covers(coverage.blocks, slot + 1, slot + delay) ? delay : null;
}

export interface DutyOutcome extends AttesterDuty, Omit<JudgedVote, "vote" | "duty"> {
  /** Null if the vote was never included, or was included before the index starts. */
  inclusionSlot: Slot | null;
  source: boolean;
  target: boolean;
  head: boolean;
}

/** Null for a validator that had no duty. */
export function outcomeOf({ vote, duty, ...judged }: JudgedVote): DutyOutcome | null {
  const { flags, inclusionDelay } = vote;
  if (!(flags & VoteFlag.active)) return null;
  return {
    ...judged,
    ...duty(),
    inclusionSlot: judged.included && inclusionDelay !== INCLUDED_BEFORE_INDEX ? duty().slot + inclusionDelay : null,
    source: (flags & VoteFlag.source) !== 0,
    target: (flags & VoteFlag.target) !== 0,
    head: (flags & VoteFlag.head) !== 0,
  };
}

/** A validator's attestation duties in these epochs. A duty appears once it is paid, at the end of the next epoch. */
export async function readVotes(
  view: IndexView,
  validator: ValidatorIndex,
  epochs: EpochRange,
): Promise<DutyOutcome[]> {
  const votes = await Array.fromAsync(judgeVotes(view, validatorList([validator]), epochs, { missesOnly: false }));
  return votes.flatMap((vote) => outcomeOf(vote) ?? []);
}
