import type { Bytes } from "../../core/bytes.ts";
import type { Queries } from "../../core/db/client.ts";

/** Blocks and epoch transitions, by the keys of their rows. */
export interface Origins {
  blockRoots: Bytes[];
  epochIds: number[];
}

/** Brings the registry up to date for the validators that these blocks and epochs changed, and touches no others. */
export async function refreshValidators(db: Queries, { blockRoots, epochIds }: Origins) {
  await db.$executeRaw`
    WITH changed AS (
      SELECT validator FROM validator_versions WHERE block_root = ANY(${blockRoots}::bytea[])
      UNION SELECT validator FROM validator_versions WHERE epoch_id = ANY(${epochIds}::int[])
    ), latest AS (
      SELECT changed.validator AS index, version.* FROM changed LEFT JOIN LATERAL (
        SELECT * FROM canonical_validator_versions v WHERE v.validator = changed.validator
        ORDER BY v.slot DESC, v.block_root NULLS LAST LIMIT 1
      ) version ON true
    ), only_on_an_orphaned_branch AS (
      DELETE FROM validators WHERE index = ANY(ARRAY(SELECT index FROM latest WHERE id IS NULL))
    )
    INSERT INTO validators (index, pubkey, withdrawal_credentials, effective_balance, slashed,
      eligibility_epoch, activation_epoch, exit_epoch, withdrawable_epoch)
    SELECT index, pubkey, withdrawal_credentials, effective_balance, slashed,
      eligibility_epoch, activation_epoch, exit_epoch, withdrawable_epoch
    FROM latest WHERE id IS NOT NULL
    ON CONFLICT (index) DO UPDATE SET
      pubkey = excluded.pubkey, withdrawal_credentials = excluded.withdrawal_credentials,
      effective_balance = excluded.effective_balance, slashed = excluded.slashed,
      eligibility_epoch = excluded.eligibility_epoch, activation_epoch = excluded.activation_epoch,
      exit_epoch = excluded.exit_epoch, withdrawable_epoch = excluded.withdrawable_epoch`;
}
