import { hasBit, toHex } from "../bytes.ts";
import type { EpochRange, Gwei, SlotRange, ValidatorIndex } from "../chain/units.ts";
import { Prisma } from "../db/client.ts";
import type { IndexReader } from "../index/view.ts";
import { ATTESTATION_KINDS } from "./attestation-rewards.ts";
import { type Entry, type EntryKind, idealOf } from "./entry.ts";
import { readVoteChunks } from "./read-vote-chunks.ts";
import type { ValidatorSet } from "./validator-set.ts";
import { CHUNK_SIZE } from "./vote-chunk.ts";

export type EntryVisitor = (entry: Entry) => void;

/**
 * Every canonical entry of these validators in these epochs, in no particular order.
 * Statements, balances, rollups and reconciliation all read through here, so what is checked is what is shown.
 *
 * Computed penalties are nominal. Where a balance ran out, a stored entry of the same kind gives back the rest.
 */
export async function forEachEntry(
  reader: IndexReader,
  validators: ValidatorSet,
  epochs: EpochRange,
  visit: EntryVisitor,
): Promise<void> {
  if (epochs.fromEpoch > epochs.toEpoch) return;
  const { spec } = reader;
  const slots = { firstSlot: spec.firstSlotOf(epochs.fromEpoch), lastSlot: spec.lastSlotOf(epochs.toEpoch) };
  await forEachAttestationEntry(reader, validators, epochs, visit);
  await forEachSyncEntry(reader, validators, epochs, visit);
  await forEachStoredEntry(reader, validators, slots, visit);
}

async function forEachAttestationEntry(
  reader: IndexReader,
  validators: ValidatorSet,
  epochs: EpochRange,
  visit: EntryVisitor,
): Promise<void> {
  for await (const { settlement, table, chunk, votes } of readVoteChunks(reader, validators, epochs)) {
    const slot = reader.spec.lastSlotOf(settlement.epoch);
    const linesByVote: { kind: EntryKind; amount: Gwei; ideal: Gwei }[][] = [];
    validators.forEachInChunk(chunk, CHUNK_SIZE, votes.length, (row) => {
      const paletteIndex = votes.paletteIndex(row);
      let lines = linesByVote[paletteIndex];
      if (!lines) {
        const [actual, ideal] = [table.actual(votes.vote(row)), table.ideal(votes.vote(row))];
        lines = ATTESTATION_KINDS.map((kind) => ({ kind, amount: actual[kind], ideal: ideal[kind] })).filter(
          (line) => line.amount !== 0 || line.ideal !== 0,
        );
        linesByVote[paletteIndex] = lines;
      }
      const validator = chunk * CHUNK_SIZE + row;
      for (const { kind, amount, ideal } of lines) visit({ validator, slot, atEpochEnd: true, kind, amount, ideal });
    });
  }
}

/** The seats that each of these validators holds in a committee. */
export function seatsByMember(members: readonly ValidatorIndex[], validators: ValidatorSet): Map<number, number[]> {
  const seats = new Map<ValidatorIndex, number[]>();
  members.forEach((validator, seat) => {
    if (validators.has(validator)) seats.set(validator, [...(seats.get(validator) ?? []), seat]);
  });
  return seats;
}

export function syncReward(bits: Uint8Array, seats: readonly number[], seatReward: Gwei): Gwei {
  return seats.reduce((sum, seat) => sum + (hasBit(bits, seat) ? seatReward : -seatReward), 0);
}

async function forEachSyncEntry(
  { db, spec }: IndexReader,
  validators: ValidatorSet,
  { fromEpoch, toEpoch }: EpochRange,
  visit: EntryVisitor,
): Promise<void> {
  const epochs = await db.epoch.findMany({
    where: { canonical: true, epoch: { gte: fromEpoch, lte: toEpoch }, syncCommitteeId: { not: null } },
    select: { epoch: true, syncSeatReward: true, syncCommitteeId: true },
  });
  const epochsByCommittee = Map.groupBy(epochs, (row) => toHex(row.syncCommitteeId ?? new Uint8Array()));
  const ids = [...epochsByCommittee.values()].flatMap(([row]) => (row?.syncCommitteeId ? [row.syncCommitteeId] : []));
  if (ids.length === 0) return;

  const seatRewards = new Map(epochs.map((row) => [row.epoch, row.syncSeatReward ?? 0]));
  for (const { id, members } of await db.syncCommittee.findMany({ where: { id: { in: ids } } })) {
    const seats = seatsByMember(members, validators);
    if (seats.size === 0) continue;
    const served = (epochsByCommittee.get(toHex(id)) ?? []).map((row) => row.epoch);
    const slotRange = { gte: spec.firstSlotOf(Math.min(...served)), lte: spec.lastSlotOf(Math.max(...served)) };
    const blocks = await db.block.findMany({
      where: { status: "canonical", slot: slotRange, syncAggregateReward: { not: null } },
      select: { slot: true, syncBits: true },
    });
    for (const { slot, syncBits } of blocks) {
      if (!syncBits) continue;
      const seatReward = seatRewards.get(spec.epochOf(slot)) ?? 0;
      for (const [validator, held] of seats) {
        const amount = syncReward(syncBits, held, seatReward);
        visit({ validator, slot, atEpochEnd: false, kind: "sync_committee", amount, ideal: held.length * seatReward });
      }
    }
  }
}

interface StoredEntry {
  validator: number;
  slot: number;
  at_epoch_end: boolean;
  kind: EntryKind;
  amount: bigint;
}

/** Withdrawals and proposal rewards are read where the block's rows have them, not stored a second time. */
async function forEachStoredEntry(
  { db }: IndexReader,
  validators: ValidatorSet,
  { firstSlot, lastSlot }: SlotRange,
  visit: EntryVisitor,
): Promise<void> {
  const rows = await db.$queryRaw<StoredEntry[]>`
    SELECT w.validator, w.slot, false AS at_epoch_end, 'withdrawal' AS kind, -w.amount AS amount, w.index AS sequence
    FROM withdrawals w JOIN blocks b ON b.root = w.block_root
    WHERE ${validators.sql(Prisma.sql`w.validator`)} AND w.slot BETWEEN ${firstSlot} AND ${lastSlot}
      AND b.slot BETWEEN ${firstSlot} AND ${lastSlot} AND b.status = 'canonical' AND b.attestations_reward IS NOT NULL
    UNION ALL
    SELECT b.proposer, b.slot, false, reward.kind, reward.amount, 0
    FROM blocks b, LATERAL (VALUES
      ('proposal_attestations', b.attestations_reward),
      ('proposal_sync', b.sync_aggregate_reward),
      ('proposal_slashings', b.proposer_slashings_reward + b.attester_slashings_reward)
    ) AS reward (kind, amount)
    WHERE ${validators.sql(Prisma.sql`b.proposer`)} AND b.slot BETWEEN ${firstSlot} AND ${lastSlot}
      AND b.status = 'canonical' AND reward.amount <> 0
    UNION ALL
    SELECT l.validator, l.slot, l.epoch_id IS NOT NULL, l.kind::text, l.amount, l.id
    FROM ledger_entries l LEFT JOIN blocks b ON b.root = l.block_root LEFT JOIN epochs e ON e.id = l.epoch_id
    WHERE ${validators.sql(Prisma.sql`l.validator`)} AND l.slot BETWEEN ${firstSlot} AND ${lastSlot}
      AND (b.status = 'canonical' OR e.canonical)
    ORDER BY sequence`;
  for (const { validator, slot, at_epoch_end, kind, amount } of rows) {
    const movement = { validator, kind, amount: Number(amount) };
    visit({ ...movement, slot, atEpochEnd: at_epoch_end, ideal: idealOf(movement) });
  }
}
