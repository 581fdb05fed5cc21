import type { SlotRange } from "../chain/units.ts";
import type { Queries } from "../db/client.ts";

export interface LedgerHole extends SlotRange {
  /** The hole ends after the indexed head, so ordinary syncing will fill it, without a backfill. */
  isAheadOfHead: boolean;
}

/** The slots that were indexed once, were lost with a restore of the database, and are not all back yet. */
export function readOpenHoles(db: Queries): Promise<LedgerHole[]> {
  return db.$queryRaw<LedgerHole[]>`
    SELECT first_slot AS "firstSlot", last_slot AS "lastSlot", last_slot > (SELECT slot FROM head) AS "isAheadOfHead"
    FROM ledger_holes hole
    WHERE NOT EXISTS (
      SELECT FROM coverage WHERE kind = 'rewards' AND first_slot <= hole.first_slot AND last_slot >= hole.last_slot
    )
    ORDER BY 1, 2`;
}

export function describeHole({ firstSlot, lastSlot, isAheadOfHead }: LedgerHole): string {
  const remedy = isAheadOfHead
    ? "The node is indexing them again."
    : `--reconstruct-historic-states fills them in, from genesis or from a --historic-state before slot ${firstSlot}.`;
  return `The database was restored from an older backup, and the ledger lacks slots ${firstSlot} to ${lastSlot}. ${remedy}`;
}
