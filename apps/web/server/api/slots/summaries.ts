import { z } from "zod";
import { toHex } from "../../../../../core/bytes.ts";
import type { Row } from "../../../../../core/db/client.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { isoTime } from "../../../format/dates.ts";
import { gwei, hex, hexOrNull, integer, time } from "../common/outputs.ts";
import { isFinalized } from "../common/points.ts";
import { describeBlockRewards } from "../ledger/block-rewards.ts";

export const slotStatus = z
  .enum(["proposed", "missed", "orphaned"])
  .describe("An orphaned slot has no canonical block either, but one that lost fork choice.");
export type SlotStatus = z.infer<typeof slotStatus>;

const blockSummary = z.object({
  root: hex,
  proposer_index: integer,
  graffiti: hex.nullable(),
  attestation_count: integer.nullable(),
  sync_participants: integer.nullable(),
  sync_seats: integer.nullable(),
  reward: gwei.nullable(),
});

export const slotSummary = z
  .object({
    slot: integer,
    epoch: integer,
    time,
    status: slotStatus,
    finalized: z.boolean(),
    proposer_index: integer.nullable().describe("The scheduled proposer, also of a missed slot."),
    block: blockSummary.nullable(),
    orphans: z.array(blockSummary),
  })
  .meta({ id: "Slot" });
export type SlotSummary = z.infer<typeof slotSummary>;

export function statusOfSlot(slot: Row.Slot, hasOrphan: boolean): SlotStatus {
  if (slot.blockRoot) return "proposed";
  return hasOrphan ? "orphaned" : "missed";
}

function summarizeBlock(block: Row.Block): z.infer<typeof blockSummary> {
  return {
    root: toHex(block.root),
    proposer_index: block.proposer,
    graffiti: hexOrNull(block.graffiti),
    attestation_count: block.attestationCount,
    sync_participants: block.syncParticipants,
    sync_seats: block.syncBits && block.syncBits.length * 8,
    reward: describeBlockRewards(block)?.total ?? null,
  };
}

export async function summarizeSlots(view: IndexView, slots: readonly Row.Slot[]): Promise<SlotSummary[]> {
  const blocks = await view.db.block.findMany({
    where: { slot: { in: slots.map(({ slot }) => slot) }, status: { not: "pending" } },
    orderBy: { root: "asc" },
  });
  const blocksBySlot = Map.groupBy(blocks, ({ slot }) => slot);
  return slots.map((row) => {
    const { canonical: [block] = [], orphaned = [] } = Object.groupBy(
      blocksBySlot.get(row.slot) ?? [],
      ({ status }) => status,
    );
    return {
      slot: row.slot,
      epoch: view.spec.epochOf(row.slot),
      time: isoTime(view.spec.timeOf(row.slot)),
      status: statusOfSlot(row, orphaned.length > 0),
      finalized: isFinalized(view, row.slot),
      proposer_index: row.proposer,
      block: block ? summarizeBlock(block) : null,
      orphans: orphaned.map(summarizeBlock),
    };
  });
}
