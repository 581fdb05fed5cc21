import { asBytes, type Bytes } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import type { Prisma } from "../../core/db/client.ts";
import type { Movement } from "../../core/ledger/entry.ts";
import type { Arrivals } from "../../core/queue/jobs.ts";
import { decimal } from "./insert-rows.ts";

/**
 * The slot of a fact (something learned from the state transition), and the block or epoch row that produced it. The
 * fact counts only while that row is canonical.
 */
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
