import type { IndexView } from "../../core/index/view.ts";
import { refreshStatistics } from "./statistics.ts";

/** Gives their payloads to the Gloas blocks that are written, and sums up again the epochs that had gone without. */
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
