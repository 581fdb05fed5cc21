import type { SlotRange, ValidatorIndex } from "../../chain/units.ts";
import { Prisma } from "../../db/client.ts";
import type { IndexView } from "../../index/view.ts";
import type { ValidatorSet } from "../../ledger/validator-set.ts";

/** Each validator's effective balance, summed over those of these slots in which it was active. */
export async function readStakeSlots(
  { db, spec }: IndexView,
  validators: ValidatorSet,
  slots: SlotRange,
): Promise<Map<ValidatorIndex, number>> {
  // As arrays in one row, since the client spends far longer on a row than Postgres does.
  const [found] = await db.$queryRaw<{ validators: number[] | null; stakes: number[] }[]>`
    WITH versions AS (
      SELECT validator, effective_balance, activation_epoch,
        greatest(slot, activation_epoch::bigint * ${spec.slotsPerEpoch}, ${slots.firstSlot}) AS since,
        least(lead(slot) OVER life, exit_epoch::bigint * ${spec.slotsPerEpoch}, ${slots.lastSlot + 1}) AS until
      FROM canonical_validator_versions
      WHERE ${validators.sql(Prisma.sql`validator`)} AND slot <= ${slots.lastSlot}
      WINDOW life AS (PARTITION BY validator ORDER BY slot, block_root NULLS FIRST)
    )
    SELECT json_agg(validator) AS validators, json_agg(effective_balance::float8 * (until - since)) AS stakes
    FROM versions WHERE activation_epoch IS NOT NULL AND until > since`;
  const sums = new Map<ValidatorIndex, number>();
  found?.validators?.forEach((validator, position) => {
    sums.set(validator, (sums.get(validator) ?? 0) + (found.stakes[position] ?? 0));
  });
  return sums;
}
