import type { SlotRange, ValidatorIndex } from "../../chain/units.ts";
import { Prisma } from "../../db/client.ts";
import type { IndexView } from "../../index/view.ts";
import { CAPITAL_KINDS, INCOME_KINDS } from "../../ledger/entry.ts";
import { seatsByMember } from "../../ledger/read-entries.ts";
import { readTotals } from "../../ledger/read-totals.ts";
import type { SumPlan } from "../../ledger/sum-plan.ts";
import { type ValidatorSet, validatorList } from "../../ledger/validator-set.ts";
import { readStakeSlots } from "./read-stake.ts";
import { SumsTable } from "./sums.ts";

/** Bounds the memory of one batch. At worst it fetches a chunk of about 400 bytes for each validator and rollup. */
const CHUNKS_PER_PASS = 40_000;
/** The value of a missed proposal is estimated as the mean block reward over this many slots at the end of the span. */
const SLOTS_FOR_ESTIMATE = 1024;

/** The plans are those of a span's covered parts, oldest first. */
export async function readSpan(
  view: IndexView,
  indices: readonly ValidatorIndex[],
  plans: readonly SumPlan[],
): Promise<SumsTable> {
  const validators = validatorList(indices);
  const table = new SumsTable(validators);
  for (const plan of indices.length > 0 ? plans : []) {
    const step = Math.ceil(CHUNKS_PER_PASS / (plan.factors.size + 1));
    for (let start = 0; start < indices.length; start += step) {
      await addLedger(view, table, indices.slice(start, start + step), plan);
    }
    for (const [validator, stake] of await readStakeSlots(view, validators, plan))
      table.add(validator, "stakeSlots", stake);
    await addSyncIdeal(view, table, validators, plan);
    await addProposals(view, table, validators, plan);
  }
  return table;
}

async function addLedger(view: IndexView, table: SumsTable, indices: ValidatorIndex[], plan: SumPlan): Promise<void> {
  for (const { table: totals } of await readTotals(view, validatorList(indices), [plan])) {
    for (const validator of indices) {
      const { byKind, idealIncome, closingBalance } = totals.totalsOf(validator);
      for (const kind of INCOME_KINDS) table.add(validator, "income", byKind[kind]);
      for (const kind of CAPITAL_KINDS) table.add(validator, "capital", byKind[kind]);
      table.add(validator, "ideal", idealIncome);
      table.add(validator, "unexplained", byKind.unexplained);
      table.add(validator, "slashing", byKind.slashing_penalty + byKind.correlation_penalty);
      table.add(validator, "inactivity", byKind.inactivity);
      table.add(validator, "sync", byKind.sync_committee);
      table.set(validator, "balance", closingBalance);
    }
  }
}

/**
 * Computes the ideal sync committee reward, which is the same for every seat. Rollups store only the ideal of all
 * duties together.
 */
async function addSyncIdeal({ db, spec }: IndexView, table: SumsTable, validators: ValidatorSet, slots: SlotRange) {
  const [first, last] = [spec.epochOf(slots.firstSlot), spec.epochOf(slots.lastSlot)];
  const committees = await db.$queryRaw<{ members: ValidatorIndex[]; ideal: number }[]>`
    SELECT (SELECT to_json(members) FROM sync_committees WHERE id = sync_committee_id) AS members,
      sum(sync_seat_reward::bigint * coalesce(CASE WHEN epoch > ${first} AND epoch < ${last} THEN s.blocks END, (
        SELECT count(*) FROM canonical_blocks
        WHERE slot BETWEEN greatest(epoch * ${spec.slotsPerEpoch}, ${slots.firstSlot})
            AND least((epoch + 1) * ${spec.slotsPerEpoch} - 1, ${slots.lastSlot})
          AND sync_aggregate_reward IS NOT NULL AND sync_bits IS NOT NULL
      )))::float8 AS ideal
    FROM canonical_epochs
    LEFT JOIN statistics s ON s.unit = 'epoch' AND s.period = epoch AND s.period BETWEEN ${first} AND ${last}
    WHERE epoch BETWEEN ${first} AND ${last} AND sync_committee_id IS NOT NULL
    GROUP BY sync_committee_id`;
  for (const { members, ideal } of committees) {
    for (const [validator, seats] of seatsByMember(members, validators)) {
      table.add(validator, "syncIdeal", seats.length * ideal);
    }
  }
}

async function addProposals({ db }: IndexView, table: SumsTable, validators: ValidatorSet, slots: SlotRange) {
  const { firstSlot, lastSlot } = slots;
  const [found] = await db.$queryRaw<{ made: number[] | null; missed: number[] | null; worth: number | null }[]>`
    SELECT json_agg(proposer) FILTER (WHERE block_root IS NOT NULL) AS made,
      json_agg(proposer) FILTER (WHERE block_root IS NULL) AS missed, (
        SELECT round(avg(attestations_reward + sync_aggregate_reward))::float8 FROM canonical_blocks
        WHERE slot BETWEEN ${lastSlot - SLOTS_FOR_ESTIMATE + 1} AND ${lastSlot}
      ) AS worth
    FROM slots WHERE ${validators.sql(Prisma.sql`proposer`)} AND slot BETWEEN ${firstSlot} AND ${lastSlot}`;
  for (const validator of found?.made ?? []) table.add(validator, "proposalsMade", 1);
  for (const validator of found?.missed ?? []) {
    table.add(validator, "proposalsMissed", 1);
    table.add(validator, "proposalsLoss", found?.worth ?? 0);
  }
}
