import type { IndexView } from "../../core/index/view.ts";
import { refreshStatistics } from "./statistics.ts";

/**
 * Attaches pending Gloas payloads to their blocks, where those are written, and recomputes the statistics of epochs
 * that lacked them.
 */
export async function placePayloads(view: IndexView): Promise<void> {
  const { db, spec, head } = view;
  const headEpoch = spec.epochOf(head.slot);
  if (!spec.isScheduled("gloas")) return;
  const late = await db.$queryRaw<{ epoch: number }[]>`
    WITH taken AS (
      DELETE FROM pending_payloads WHERE (SELECT true FROM blocks WHERE root = block_root) RETURNING columns
    ), placed AS (
      INSERT INTO execution_payloads
      SELECT payload.* FROM taken, jsonb_populate_record(NULL::execution_payloads, columns) payload
      ON CONFLICT DO NOTHING RETURNING block_root
    )
    SELECT DISTINCT slot / ${spec.slotsPerEpoch}::int AS epoch
    FROM placed, LATERAL (SELECT slot, canonical FROM blocks_with_canonical WHERE root = block_root LIMIT 1) block
    WHERE canonical AND slot < ${spec.firstSlotOf(headEpoch)}`;
  for (const { epoch } of late) await refreshStatistics(view, { fromEpoch: epoch, toEpoch: epoch }, headEpoch);
}
