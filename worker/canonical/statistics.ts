import { CLIENTS } from "../../core/chain/clients.ts";
import type { Day, Epoch, EpochRange, SlotRange } from "../../core/chain/units.ts";
import { Prisma } from "../../core/db/client.ts";
import type { IndexReader, IndexView } from "../../core/index/view.ts";
import { INCOME_KINDS } from "../../core/ledger/entry.ts";
import { aprOf } from "../../core/monitor/figures/sums.ts";

const COLUMNS = Prisma.raw(`unit, period, epochs, rewarded_epochs, validator_count, active_validators, active_stake,
  total_balance, source_rate, target_rate, head_rate, apr, finality_delay, issuance, ideal_issuance,
  slashing_penalties, slots, blocks, sync_seats, sync_signed, transactions, blobs, unknown_payloads, clients`);
const BLOCKS_BY_CLIENT = Prisma.raw(CLIENTS.map((client) => `count(*) FILTER (WHERE client = '${client}')`).join());
const SUMS_BY_CLIENT = Prisma.raw(CLIENTS.map((_, position) => `sum(clients[${position + 1}])`).join());
const INCOME = Prisma.raw(INCOME_KINDS.map((kind) => `'${kind}'`).join());

/**
 * Sums up again the epochs whose blocks, or whose closing transition, have changed, and their days. It is part of the
 * step that changed them, so statistics never lag, and it reads nothing that retention drops.
 */
export async function refreshStatistics(reader: IndexReader, changed: EpochRange, headEpoch: Epoch): Promise<void> {
  const { db, spec } = reader;
  // An epoch's closing transition also tells how the one before it voted.
  const [fromEpoch, toEpoch] = [Math.max(0, changed.fromEpoch - 1), changed.toEpoch];
  const [fromDay, toDay] = [spec.dayOf(spec.firstSlotOf(fromEpoch)), spec.dayOf(spec.firstSlotOf(toEpoch))];
  await db.$executeRaw`
    DELETE FROM statistics WHERE unit = 'epoch' AND period BETWEEN ${fromEpoch} AND ${toEpoch}
      OR unit = 'day' AND period BETWEEN ${fromDay} AND ${toDay}`;
  await sumEpochs(reader, { fromEpoch, toEpoch: Math.min(toEpoch, headEpoch - 1) });
  for (let day = fromDay; day <= toDay; day++) await sumDay(reader, day);
}

export function refreshStatisticsAround(view: IndexView, { firstSlot, lastSlot }: SlotRange): Promise<void> {
  const { spec, head } = view;
  // The transition into the first slot's epoch may be new as well.
  const epochs = { fromEpoch: spec.epochOf(firstSlot) - 1, toEpoch: spec.epochOf(lastSlot) };
  return refreshStatistics(view, epochs, spec.epochOf(head.slot));
}

/** Each part is a lookup by key, which keeps the plan good whatever Postgres believes of the tables' sizes. */
async function sumEpochs({ db, spec }: IndexReader, { fromEpoch, toEpoch }: EpochRange): Promise<void> {
  const { SLOT_DURATION_MS, SYNC_COMMITTEE_SIZE } = spec.constants;
  const aprPerShare = aprOf(1, spec.slotsPerEpoch, SLOT_DURATION_MS);
  const settlementOf = (epoch: string) =>
    Prisma.raw(`SELECT * FROM canonical_settlements WHERE epoch = ${epoch} LIMIT 1`);
  await db.$executeRaw`
    INSERT INTO statistics (${COLUMNS})
    SELECT 'epoch', n, 1, (issuance IS NOT NULL)::int, e.validator_count, e.active_validators, e.active_stake,
      e.total_balance, votes.source_stake::float8 / votes.active_stake, votes.target_stake::float8 / votes.active_stake,
      votes.head_stake::float8 / votes.active_stake, (issuance - slashing_penalties) * ${aprPerShare}::float8 / e.active_stake,
      n - e.finalized_epoch, issuance, ideal_issuance, slashing_penalties, slots, blocks, sync_seats, sync_signed,
      transactions, blobs, unknown_payloads, clients
    FROM generate_series(${fromEpoch}::int, ${toEpoch}::int) n
    CROSS JOIN LATERAL (
      SELECT greatest(1, n * ${spec.slotsPerEpoch}::int) AS first, (n + 1) * ${spec.slotsPerEpoch}::int - 1 AS last
    ) bounds
    CROSS JOIN LATERAL (SELECT count(*) AS slots FROM slots WHERE slot BETWEEN first AND last) indexed
    CROSS JOIN LATERAL (
      SELECT count(*) AS blocks, count(sync_participants) * ${SYNC_COMMITTEE_SIZE}::int AS sync_seats,
        coalesce(sum(sync_participants), 0) AS sync_signed, coalesce(sum(transaction_count), 0) AS transactions,
        coalesce(sum(blob_count), 0) AS blobs, ARRAY[${BLOCKS_BY_CLIENT}] AS clients,
        count(*) FILTER (WHERE transaction_count IS NULL AND payload_built_on(root)) AS unknown_payloads,
        sum(attestations_reward + sync_aggregate_reward + proposer_slashings_reward + attester_slashings_reward) AS rewards
      FROM canonical_blocks LEFT JOIN LATERAL (
        SELECT transaction_count, blob_count FROM execution_payloads WHERE block_root = root AND payload_counts(root) LIMIT 1
      ) payload ON true
      WHERE slot BETWEEN first AND last
    ) proposed
    LEFT JOIN LATERAL (SELECT * FROM canonical_epochs WHERE epoch = n LIMIT 1) e ON true
    LEFT JOIN LATERAL (${settlementOf("n + 1")}) votes ON true
    LEFT JOIN LATERAL (
      SELECT closing.rewards + coalesce(proposed.rewards, 0) + coalesce(stored.total, 0)
          + coalesce(e.sync_seat_reward * (2 * sync_signed - sync_seats), 0) AS issuance,
        closing.ideal_rewards + coalesce(proposed.rewards, 0) + coalesce(stored.ideal, 0)
          + coalesce(e.sync_seat_reward * sync_seats, 0) AS ideal_issuance,
        coalesce(stored.slashing, 0) AS slashing_penalties
      FROM (${settlementOf("n")}) closing, LATERAL (
        SELECT sum(amount) AS total, sum(amount) FILTER (WHERE kind = 'phase0_proposer') AS ideal,
          sum(amount) FILTER (WHERE kind IN ('slashing_penalty', 'correlation_penalty')) AS slashing
        FROM canonical_ledger_entries WHERE slot BETWEEN first AND last AND kind::text IN (${INCOME})
      ) stored
      WHERE e.opening_slot <= first LIMIT 1
    ) income ON true
    WHERE slots > 0`;
}

async function sumDay({ db, spec }: IndexReader, day: Day): Promise<void> {
  const { firstSlot, lastSlot } = spec.slotsOfDay(day);
  const latest = (column: string) =>
    Prisma.raw(`(array_agg(${column} ORDER BY period DESC) FILTER (WHERE ${column} IS NOT NULL))[1]`);
  // In order, as floats sum differently in another.
  const mean = (column: string) => Prisma.raw(`avg(${column} ORDER BY period)`);
  await db.$executeRaw`
    INSERT INTO statistics (${COLUMNS})
    SELECT 'day', ${day}::int, count(*), sum(rewarded_epochs), ${latest("validator_count")}, ${latest("active_validators")},
      ${latest("active_stake")}, ${latest("total_balance")}, ${mean("source_rate")}, ${mean("target_rate")},
      ${mean("head_rate")}, ${mean("apr")}, max(finality_delay), sum(issuance), sum(ideal_issuance),
      sum(slashing_penalties), sum(slots), sum(blocks), sum(sync_seats), sum(sync_signed), sum(transactions), sum(blobs),
      sum(unknown_payloads), ARRAY[${SUMS_BY_CLIENT}]
    FROM statistics
    WHERE unit = 'epoch' AND period BETWEEN ${Math.ceil(firstSlot / spec.slotsPerEpoch)} AND ${spec.epochOf(lastSlot)}
    HAVING count(*) > 0`;
}
