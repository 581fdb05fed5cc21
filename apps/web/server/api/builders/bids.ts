import { z } from "zod";
import { type Bytes, bytesEqual, toHex } from "../../../../../core/bytes.ts";
import type { Slot } from "../../../../../core/chain/units.ts";
import type { Prisma, Row } from "../../../../../core/db/client.ts";
import { covers } from "../../../../../core/index/coverage.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { bigInteger, gwei, hex, integer } from "../common/outputs.ts";

export const PAYLOAD_STATUSES = ["included", "revealed", "awaited", "skipped", "withheld"] as const;

const payment = z.object({
  status: z
    .enum(["pending", "due", "paid", "dropped", "unknown"])
    .describe("Due while it waits in the withdrawal queue. Unknown where no state was replayed."),
  reason: z.enum(["built_on", "quorum", "no_quorum", "proposer_slashed"]).nullable(),
  paid_slot: integer.nullable().describe("Of the block that took it from the builder's balance."),
});

export const bid = z.object({
  proposer_index: integer,
  builder_index: integer.nullable().describe("Null if the proposer built the payload itself."),
  block_hash: hex,
  parent_hash: hex,
  fee_recipient: hex,
  gas_limit: bigInteger,
  blob_count: integer,
  value: gwei.describe("Paid to `fee_recipient` on the execution layer. It is in no validator's balance or income."),
  execution_payment: gwei.describe("What the builder promises to pay besides. The protocol does not enforce it."),
  payload: z
    .enum(PAYLOAD_STATUSES)
    .describe(
      "Included: the next block built on it. Skipped: revealed, but not built on. Withheld: not built on, and never seen here. The head's is revealed or awaited.",
    ),
  payment: payment.nullable().describe("Null for a bid of no value, and for an orphan's."),
});
export type Bid = z.infer<typeof bid>;

interface BidRow {
  block_root: Bytes;
  slot: Slot;
  builder: number | null;
  block_hash: Bytes;
  parent_hash: Bytes;
  fee_recipient: Bytes;
  gas_limit: Prisma.Decimal;
  value: bigint;
  execution_payment: Prisma.Decimal;
  blob_count: number;
  proposer: number;
  canonical: boolean;
  built_on: boolean | null;
  revealed: boolean;
  outcome: Row.PaymentDecision["outcome"] | null;
  paid_slot: Slot | null;
}

/** The bids of these blocks with what became of them, by block root. */
export async function readBids(view: IndexView, roots: Bytes[]): Promise<Map<string, Bid>> {
  // A builder's withdrawal does not say which bid it pays. The queue is first in, first out, so we match by position.
  const rows = await view.db.$queryRaw<BidRow[]>`
    SELECT bid.*, proposer, canonical, payload_built_on(root) AS built_on,
      EXISTS (SELECT FROM execution_payloads WHERE block_root = root) AS revealed, outcome, paid.slot AS paid_slot
    FROM bids bid JOIN blocks_with_canonical ON root = bid.block_root
    LEFT JOIN LATERAL (
      SELECT slot, outcome, ahead FROM canonical_payment_decisions WHERE bid_slot = bid.slot
      ORDER BY slot DESC, block_root NULLS LAST LIMIT 1
    ) decision ON true
    LEFT JOIN LATERAL (
      SELECT slot, builder, amount FROM canonical_builder_withdrawals
      WHERE ahead IS NOT NULL AND slot >= decision.slot AND kind = 'payment'
      ORDER BY slot, index OFFSET ahead LIMIT 1
    ) paid ON paid.builder = bid.builder AND paid.amount = bid.value
    WHERE bid.block_root = ANY(${roots}::bytea[])`;
  return new Map(rows.map((row) => [toHex(row.block_root), describeBid(view, row)]));
}

function describeBid(view: IndexView, row: BidRow): Bid {
  return {
    proposer_index: row.proposer,
    builder_index: row.builder,
    block_hash: toHex(row.block_hash),
    parent_hash: toHex(row.parent_hash),
    fee_recipient: toHex(row.fee_recipient),
    gas_limit: row.gas_limit.toFixed(),
    blob_count: row.blob_count,
    value: String(row.value),
    execution_payment: row.execution_payment.toFixed(),
    payload: payloadStatus(row, bytesEqual(row.block_root, view.head.root)),
    payment: row.canonical && row.value > 0n ? describePayment(view, row) : null,
  };
}

export function payloadStatus(
  { built_on, revealed }: Pick<BidRow, "built_on" | "revealed">,
  isHead: boolean,
): Bid["payload"] {
  if (built_on) return "included";
  if (revealed) return built_on === null ? "revealed" : "skipped";
  return isHead ? "awaited" : "withheld";
}

function describePayment({ coverage, head }: IndexView, { slot, outcome, paid_slot }: BidRow): Bid["payment"] {
  const answer = { reason: outcome, paid_slot };
  if (paid_slot !== null) return { status: "paid", ...answer };
  if (outcome === "no_quorum" || outcome === "proposer_slashed") return { status: "dropped", ...answer };
  if (!covers(coverage.rewards, slot, head.slot)) return { status: "unknown", ...answer };
  return { status: outcome ? "due" : "pending", ...answer };
}
