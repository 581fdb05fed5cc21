import { ssz } from "@lodestar/types";
import type { Slot } from "../../core/chain/units.ts";
import type { Queries } from "../../core/db/client.ts";
import type { ValidatorRecords } from "../../core/queue/jobs.ts";
import type { Origin } from "./ledger-entries.ts";

const ROWS_PER_STATEMENT = 10_000;

/** By `unnest`, as a starting state brings two million rows. */
export async function writeValidatorVersions(
  tx: Queries,
  origin: Origin,
  slot: Slot,
  { indices, records }: ValidatorRecords,
): Promise<void> {
  const all = ssz.phase0.Validators.deserialize(records);
  for (let first = 0; first < all.length; first += ROWS_PER_STATEMENT) {
    const validators = all.slice(first, first + ROWS_PER_STATEMENT);
    const epochs = (field: `${"activationEligibility" | "activation" | "exit" | "withdrawable"}Epoch`) =>
      validators.map((validator) => (Number.isFinite(validator[field]) ? validator[field] : null));
    await tx.$executeRaw`
      INSERT INTO validator_versions (slot, block_root, epoch_id, validator, pubkey, withdrawal_credentials,
        effective_balance, slashed, eligibility_epoch, activation_epoch, exit_epoch, withdrawable_epoch)
      SELECT ${slot}::int, ${origin.blockRoot ?? null}::bytea, ${origin.epochId ?? null}::int, * FROM unnest(
        ${indices.slice(first, first + ROWS_PER_STATEMENT)}::int[],
        ${validators.map(({ pubkey }) => pubkey)}::bytea[],
        ${validators.map(({ withdrawalCredentials }) => withdrawalCredentials)}::bytea[],
        ${validators.map(({ effectiveBalance }) => effectiveBalance)}::bigint[],
        ${validators.map(({ slashed }) => slashed)}::boolean[],
        ${epochs("activationEligibilityEpoch")}::int[],
        ${epochs("activationEpoch")}::int[],
        ${epochs("exitEpoch")}::int[],
        ${epochs("withdrawableEpoch")}::int[])
      ON CONFLICT DO NOTHING`;
  }
}
