import { z } from "zod";
import { toHex } from "../../../../../core/bytes.ts";
import { VALIDATOR_STATUSES, validatorStatus } from "../../../../../core/chain/validator-status.ts";
import type { Row } from "../../../../../core/db/client.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { readBalances } from "../../../../../core/ledger/read-balances.ts";
import { gwei, hex, integer } from "../common/outputs.ts";

export const status = z.enum(VALIDATOR_STATUSES);
const milestone = integer.nullable().describe("Null while it is not scheduled.");

export const validatorRecord = z.object({
  index: integer,
  pubkey: hex,
  withdrawal_credentials: hex,
  withdrawal_address: hex.nullable().describe("Null for BLS credentials."),
  status,
  slashed: z.boolean(),
  effective_balance: gwei,
  activation_eligibility_epoch: milestone,
  activation_epoch: milestone,
  exit_epoch: milestone,
  withdrawable_epoch: milestone,
});
export type ValidatorRecord = z.infer<typeof validatorRecord>;

export const validatorSummary = validatorRecord.extend({
  balance: gwei.nullable().describe("At the indexed head. Null if the head has no rewards coverage."),
});
export type ValidatorSummary = z.infer<typeof validatorSummary>;

export function addressOf(credentials: Uint8Array): string | null {
  return credentials[0] === 1 || credentials[0] === 2 ? toHex(credentials.subarray(12)) : null;
}

export function describeValidator({ spec, head }: IndexView, row: Row.Validator): ValidatorRecord {
  return {
    index: row.index,
    pubkey: toHex(row.pubkey),
    withdrawal_credentials: toHex(row.withdrawalCredentials),
    withdrawal_address: addressOf(row.withdrawalCredentials),
    status: validatorStatus(row, spec.epochOf(head.slot)),
    slashed: row.slashed,
    effective_balance: String(row.effectiveBalance),
    activation_eligibility_epoch: row.eligibilityEpoch,
    activation_epoch: row.activationEpoch,
    exit_epoch: row.exitEpoch,
    withdrawable_epoch: row.withdrawableEpoch,
  };
}

export async function summarizeValidators(
  view: IndexView,
  rows: readonly Row.Validator[],
): Promise<ValidatorSummary[]> {
  const indices = rows.map(({ index }) => index);
  const balances = await readBalances(view, view.head.slot, indices);
  return rows.map((row) => ({
    ...describeValidator(view, row),
    balance: balances?.get(row.index)?.toString() ?? null,
  }));
}
