import type { SlotRange } from "../chain/units.ts";
import type { Queries } from "../db/client.ts";
import { specOf } from "./view.ts";

export interface LedgerHole extends SlotRange {
  /** The hole ends after the indexed head, so ordinary syncing will fill it, without a backfill. */
  isAheadOfHead: boolean;
}

/** The slots that were indexed once, were lost with a restore of the database, and are not all back yet. */
export async function readOpenHoles(db: Queries): Promise<LedgerHole[]> {
  const holes = await db.$queryRaw<LedgerHole[]>`
    SELECT first_slot AS "firstSlot", last_slot AS "lastSlot", last_slot > (SELECT slot FROM head) AS "isAheadOfHead"
    FROM ledger_holes hole
    WHERE NOT EXISTS (
      SELECT FROM coverage WHERE kind = 'rewards' AND first_slot <= hole.first_slot AND last_slot >= hole.last_slot
    )
    ORDER BY 1, 2`;
  const chain = holes.length > 0 && (await db.chain.findFirst());
  // Nothing can be replayed from behind retention's horizon, so such a hole is an ordinary gap from then on.
  return chain
    ? holes.filter((hole) => hole.isAheadOfHead || specOf(chain).epochOf(hole.firstSlot) >= chain.detailFromEpoch)
    : [];
}

export function describeHole({ firstSlot, lastSlot, isAheadOfHead }: LedgerHole): string {
  const remedy = isAheadOfHead
    ? "The node is indexing them again."
    : `--reconstruct-historic-states fills them in, from genesis or from a --historic-state before slot ${firstSlot}, in a run without --retain-days.`;
  return `The database was restored from an older backup, and the ledger lacks slots ${firstSlot} to ${lastSlot}. ${remedy}`;
}
