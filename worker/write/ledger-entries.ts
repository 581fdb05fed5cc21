import type { Bytes } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import type { Queries } from "../../core/db/client.ts";
import type { Movement } from "../../core/ledger/entry.ts";

/** The block, or the epoch row, whose being canonical decides whether a fact counts. */
export type Origin = { blockRoot: Bytes; epochId?: never } | { epochId: number; blockRoot?: never };

export async function writeLedgerEntries(tx: Queries, origin: Origin, slot: Slot, movements: readonly Movement[]) {
  if (movements.length === 0) return;
  await tx.ledgerEntry.createMany({ data: movements.map((movement) => ({ ...movement, ...origin, slot })) });
}
