import { fromHex, hasBit, toHex } from "../bytes.ts";
import type { Epoch, EpochRange, Gwei, SlotRange, ValidatorIndex } from "../chain/units.ts";
import { Prisma } from "../db/client.ts";
import type { IndexReader } from "../index/view.ts";
import { ATTESTATION_KINDS, type AttestationRewards, type RewardTable } from "./attestation-rewards.ts";
import { type Entry, type EntryKind, idealOf } from "./entry.ts";
import { fetchChunks } from "./fetch-chunks.ts";
import { readVoteChunks } from "./read-vote-chunks.ts";
import type { ValidatorSet } from "./validator-set.ts";
import { CHUNK_SIZE, type VoteRecord } from "./vote-chunk.ts";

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

type Line = Pick<Entry, "kind" | "amount" | "ideal">;

async function forEachAttestationEntry(
  reader: IndexReader,
  validators: ValidatorSet,
  epochs: EpochRange,
  visit: EntryVisitor,
): Promise<void> {
  // A reward table returns the same object for equal votes throughout its epoch, so the object can be the key.
  const linesByRewards = new WeakMap<AttestationRewards, Line[]>();
  const linesOf = (table: RewardTable, vote: VoteRecord): Line[] => {
    const actual = table.actual(vote);
    let lines = linesByRewards.get(actual);
    if (!lines) {
      const ideal = table.ideal(vote);
      lines = ATTESTATION_KINDS.map((kind) => ({ kind, amount: actual[kind], ideal: ideal[kind] })).filter(
        (line) => line.amount !== 0 || line.ideal !== 0,
      );
      linesByRewards.set(actual, lines);
    }
    return lines;
  };
  for await (const { settlement, table, chunk, votes } of readVoteChunks(reader, validators, epochs)) {
    const slot = reader.spec.lastSlotOf(settlement.epoch);
    const linesByVote: Line[][] = [];
    validators.forEachInChunk(chunk, CHUNK_SIZE, votes.length, (row) => {
      const paletteIndex = votes.paletteIndex(row);
      const lines = linesByVote[paletteIndex] ?? linesOf(table, votes.vote(row));
      linesByVote[paletteIndex] = lines;
      const validator = chunk * CHUNK_SIZE + row;
      for (const { kind, amount, ideal } of lines) visit({ validator, slot, atEpochEnd: true, kind, amount, ideal });
    });
  }
}

/** The seats that each of these validators holds in a committee. */
export function seatsByMember(
  members: readonly ValidatorIndex[] | Int32Array,
  validators: ValidatorSet,
): Map<number, number[]> {
  const seats = new Map<ValidatorIndex, number[]>();
  members.forEach((validator, seat) => {
    if (validators.has(validator)) seats.set(validator, [...(seats.get(validator) ?? []), seat]);
  });
  return seats;
}

export function syncReward(bits: Uint8Array, seats: readonly number[], seatReward: Gwei): Gwei {
  return seats.reduce((sum, seat) => sum + (hasBit(bits, seat) ? seatReward : -seatReward), 0);
}

interface SyncService {
  /** In hex. */
  committee: string;
  epochs: Epoch[];
  /** For each of `epochs`. */
  seat_rewards: Gwei[];
}

/** By the committee's id, which is a digest of its members. */
async function readMembers(
  { db, decodedCache }: IndexReader,
  ids: readonly string[],
): Promise<Map<string, Int32Array>> {
  const members = new Map<string, Int32Array>();
  for (const id of ids) {
    const kept = decodedCache?.get<Int32Array>(`committee ${id}`);
    if (kept) members.set(id, kept);
  }
  const missing = ids.filter((id) => !members.has(id)).map(fromHex);
  for (const row of missing.length > 0 ? await db.syncCommittee.findMany({ where: { id: { in: missing } } }) : []) {
    const [id, seated] = [toHex(row.id), Int32Array.from(row.members)];
    members.set(id, decodedCache?.set(`committee ${id}`, seated) ?? seated);
  }
  return members;
}

export async function forEachSyncEntry(
  reader: IndexReader,
  validators: ValidatorSet,
  { fromEpoch, toEpoch }: EpochRange,
  visit: EntryVisitor,
): Promise<void> {
  const { db, spec } = reader;
  // This query does not depend on the validators, so that different requests can share its cached result.
  const services = await db.$queryRaw<SyncService[]>`
    SELECT '0x' || encode(sync_committee_id, 'hex') AS committee, array_agg(epoch) AS epochs,
      array_agg(sync_seat_reward) AS seat_rewards
    FROM canonical_epochs WHERE epoch BETWEEN ${fromEpoch} AND ${toEpoch} AND sync_committee_id IS NOT NULL
    GROUP BY sync_committee_id`;
  const members = await readMembers(
    reader,
    services.map(({ committee }) => committee),
  );
  for (const { committee, epochs, seat_rewards } of services) {
    const seats = [...seatsByMember(members.get(committee) ?? [], validators)];
    if (seats.length === 0) continue;
    const seatRewards = new Map(epochs.map((epoch, position) => [epoch, seat_rewards[position]]));
    const aggregates = await fetchChunks(
      db,
      Prisma.sql`SELECT slot, 0, sync_bits FROM canonical_blocks
        WHERE slot BETWEEN ${spec.firstSlotOf(Math.min(...epochs))} AND ${spec.lastSlotOf(Math.max(...epochs))}
          AND sync_aggregate_reward IS NOT NULL AND sync_bits IS NOT NULL`,
    );
    for (const { owner: slot, data: bits } of aggregates) {
      const seatReward = seatRewards.get(spec.epochOf(slot)) ?? 0;
      for (const [validator, held] of seats) {
        const amount = syncReward(bits, held, seatReward);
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

/**
 * Withdrawals and proposal rewards are read where the block's rows have them, not stored a second time.
 * Subqueries stand in for joins, which take longer to plan than this takes to run.
 */
export async function forEachStoredEntry(
  { db }: IndexReader,
  validators: ValidatorSet,
  { firstSlot, lastSlot }: SlotRange,
  visit: EntryVisitor,
): Promise<void> {
  const rows = await db.$queryRaw<StoredEntry[]>`
    SELECT w.validator, w.slot, false AS at_epoch_end, 'withdrawal' AS kind, -w.amount AS amount, w.index AS sequence
    FROM withdrawals w
    WHERE ${validators.sql(Prisma.sql`w.validator`)} AND w.slot BETWEEN ${firstSlot} AND ${lastSlot}
      AND (SELECT canonical AND attestations_reward IS NOT NULL FROM blocks_with_canonical WHERE root = w.block_root)
    UNION ALL
    SELECT b.proposer, b.slot, false, reward.kind, reward.amount, 0
    FROM canonical_blocks b, LATERAL (VALUES
      ('proposal_attestations', b.attestations_reward),
      ('proposal_sync', b.sync_aggregate_reward),
      ('proposal_slashings', b.proposer_slashings_reward + b.attester_slashings_reward)
    ) AS reward (kind, amount)
    WHERE ${validators.sql(Prisma.sql`b.proposer`)} AND b.slot BETWEEN ${firstSlot} AND ${lastSlot}
      AND reward.amount <> 0
    UNION ALL
    SELECT l.validator, l.slot, l.epoch_id IS NOT NULL, l.kind::text, l.amount, l.id
    FROM canonical_ledger_entries l
    WHERE ${validators.sql(Prisma.sql`l.validator`)} AND l.slot BETWEEN ${firstSlot} AND ${lastSlot}
    ORDER BY sequence`;
  for (const { validator, slot, at_epoch_end, kind, amount } of rows) {
    const movement = { validator, kind, amount: Number(amount) };
    visit({ ...movement, slot, atEpochEnd: at_epoch_end, ideal: idealOf(movement) });
  }
}
