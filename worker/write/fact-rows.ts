import { ssz } from "@lodestar/types";
import { asBytes, type Bytes } from "../../core/bytes.ts";
import type { Epoch, Slot } from "../../core/chain/units.ts";
import type { Prisma } from "../../core/db/client.ts";
import { required } from "../../core/errors.ts";
import type { Movement } from "../../core/ledger/entry.ts";
import type { Arrivals, ValidatorRecords } from "../../core/queue/jobs.ts";
import { decimal } from "./insert-rows.ts";

/** When a fact arose, and the block or the epoch row whose being canonical decides whether it counts. */
export type Origin = { slot: Slot } & ({ blockRoot: Bytes } | { epochId: number });

export function ledgerRows(origin: Origin, movements: readonly Movement[]): Prisma.LedgerEntryCreateManyInput[] {
  return movements.map((movement) => ({ ...movement, ...origin }));
}

export function queueRows(origin: Origin, arrivals: Arrivals): Prisma.QueueEntryCreateManyInput[] {
  const rows = <Entry extends { amount: bigint }>(queue: keyof Arrivals, entries: readonly Entry[]) =>
    entries.map(({ amount, ...entry }, position) => ({
      ...entry,
      ...origin,
      queue,
      position,
      amount: decimal(amount),
    }));
  return [
    ...rows("deposits", arrivals.deposits).map((row) => ({
      ...row,
      pubkey: asBytes(row.pubkey),
      withdrawalCredentials: asBytes(row.withdrawalCredentials),
    })),
    ...rows("withdrawals", arrivals.withdrawals),
    ...rows("consolidations", arrivals.consolidations),
  ];
}

export function versionRows(
  origin: Origin,
  { indices, records }: ValidatorRecords,
): Prisma.ValidatorVersionCreateManyInput[] {
  return ssz.phase0.Validators.deserialize(records).map((record, position) => ({
    ...origin,
    validator: required(indices[position], "a validator record's index"),
    pubkey: asBytes(record.pubkey),
    withdrawalCredentials: asBytes(record.withdrawalCredentials),
    effectiveBalance: record.effectiveBalance,
    slashed: record.slashed,
    eligibilityEpoch: unlessFarFuture(record.activationEligibilityEpoch),
    activationEpoch: unlessFarFuture(record.activationEpoch),
    exitEpoch: unlessFarFuture(record.exitEpoch),
    withdrawableEpoch: unlessFarFuture(record.withdrawableEpoch),
  }));
}

function unlessFarFuture(epoch: Epoch): Epoch | null {
  return Number.isFinite(epoch) ? epoch : null;
}
