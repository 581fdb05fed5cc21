import { z } from "zod";
import { Prisma } from "../../../../../core/db/client.ts";
import { rangeAt } from "../../../../../core/index/coverage.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { gwei, integer, slotRange } from "../common/outputs.ts";
import { PAYLOAD_STATUSES, payloadStatus } from "./bids.ts";

const DAY_SECONDS = 86_400;

export const bidSummary = slotRange.extend({
  bids: integer,
  self_built: integer,
  value: gwei.describe("The sum of the bids, paid or not."),
  payloads: z.record(z.enum(PAYLOAD_STATUSES), integer),
});
export type BidSummary = z.infer<typeof bidSummary>;

interface Group {
  built_on: boolean | null;
  revealed: boolean;
  is_head: boolean;
  bids: number;
  self_built: number;
  value: string;
}

/** The canonical bids of the day up to the head, or of as much of it as is indexed. */
export async function summarizeBids({ db, spec, head, coverage }: IndexView, builder?: number): Promise<BidSummary> {
  const dayAgo = spec.slotAt(spec.timeOf(head.slot) - DAY_SECONDS) + 1;
  const known = Math.max(
    rangeAt(coverage.blocks, head.slot)?.firstSlot ?? 0,
    spec.firstSlotOf(spec.forkEpoch("gloas")),
  );
  const firstSlot = Math.min(head.slot, Math.max(dayAgo, known));
  const groups = await db.$queryRaw<Group[]>`
    SELECT built_on, revealed, slot = ${head.slot} AS is_head, count(*)::int AS bids,
      (count(*) - count(builder))::int AS self_built, sum(value)::text AS value
    FROM (
      SELECT slot, builder, value, lead(parent_hash) OVER (ORDER BY slot) = block_hash AS built_on,
        coalesce((SELECT true FROM execution_payloads WHERE block_root = bid.block_root), false) AS revealed
      FROM canonical_bids bid WHERE slot >= ${firstSlot}
    ) recent
    WHERE ${builder === undefined ? Prisma.sql`true` : Prisma.sql`builder = ${builder}`} GROUP BY 1, 2, 3`;

  const payloads = { included: 0, revealed: 0, awaited: 0, skipped: 0, withheld: 0 };
  for (const group of groups) payloads[payloadStatus(group, group.is_head)] += group.bids;
  return {
    first_slot: firstSlot,
    last_slot: head.slot,
    bids: groups.reduce((sum, { bids }) => sum + bids, 0),
    self_built: groups.reduce((sum, { self_built }) => sum + self_built, 0),
    value: String(groups.reduce((sum, { value }) => sum + BigInt(value), 0n)),
    payloads,
  };
}
