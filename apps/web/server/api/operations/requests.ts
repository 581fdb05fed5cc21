import { z } from "zod";
import { type Bytes, bytesEqual, toHex } from "../../../../../core/bytes.ts";
import { Prisma, type Row } from "../../../../../core/db/client.ts";
import { ON_CANONICAL_CHAIN } from "../../../../../core/index/canonical.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { gwei, hex, integer } from "../common/outputs.ts";
import { filterKey, validatorsByKey } from "../common/validator-filter.ts";
import { equals, listProcedure, operationsInput, operationsPage, readOperations } from "./paging.ts";

/** Requests come from the execution layer, where anyone can send one. The beacon chain ignores those that are not in order. */

interface RequestRow {
  source_address: Bytes;
  accepted: boolean | null;
}

const KINDS = { exit: Prisma.sql`o.amount = 0`, partial: Prisma.sql`o.amount > 0` };
const kind = z.enum(["exit", "partial"]);

export const withdrawalRequests = listProcedure("/v1/withdrawal_requests", "Requests to exit, or to withdraw a part")
  .input(operationsInput.extend({ kind: kind.optional() }))
  .output(
    operationsPage({
      kind,
      validator_index: integer.nullable(),
      pubkey: hex,
      source_address: hex,
      amount: gwei.describe("As asked for. Zero for an exit."),
      accepted: z.boolean().nullable().describe("Whether it took effect. Null where no state was replayed."),
    }),
  )
  .query(async ({ ctx: { view }, input }) => {
    const conditions = [
      ...equals("o.pubkey", await filterKey(view, input.validator)),
      ...(input.kind ? [KINDS[input.kind]] : []),
    ];
    const { rows, answer } = await readOperations<RequestRow & { pubkey: Bytes; amount: Prisma.Decimal }>(
      view,
      { table: "withdrawal_requests", ordinal: "o.position", conditions },
      input,
    );
    const validatorOf = await validatorsByKey(
      view,
      rows.map(({ pubkey }) => pubkey),
    );
    return answer((row) => ({
      kind: row.amount.isZero() ? ("exit" as const) : ("partial" as const),
      validator_index: validatorOf(row.pubkey)?.index ?? null,
      pubkey: toHex(row.pubkey),
      source_address: toHex(row.source_address),
      amount: row.amount.toFixed(),
      accepted: row.accepted,
    }));
  });

const outcome = z
  .enum(["ignored", "pending", "completed", "dropped", "unknown"])
  .describe("It is dropped if its source is slashed while it waits, and unknown where no state was replayed.");
export type ConsolidationOutcome = z.infer<typeof outcome>;

export const consolidations = listProcedure(
  "/v1/consolidations",
  "Requests to consolidate, or to switch to compounding",
)
  .input(operationsInput)
  .output(
    operationsPage({
      kind: z.enum(["consolidation", "switch_to_compounding"]),
      source_index: integer.nullable(),
      source_pubkey: hex,
      target_index: integer.nullable(),
      target_pubkey: hex,
      source_address: hex,
      outcome,
      amount: gwei.nullable().describe("What moved to the target, once it has."),
    }),
  )
  .query(async ({ ctx: { view }, input }) => {
    const key = await filterKey(view, input.validator);
    const conditions = key ? [Prisma.sql`(o.source_pubkey = ${key} OR o.target_pubkey = ${key})`] : [];
    const { rows, answer } = await readOperations<RequestRow & { source_pubkey: Bytes; target_pubkey: Bytes }>(
      view,
      { table: "consolidation_requests", ordinal: "o.position", conditions },
      input,
    );
    const validatorOf = await validatorsByKey(
      view,
      rows.flatMap((row) => [row.source_pubkey, row.target_pubkey]),
    );
    const moved = await findMoved(
      view,
      rows.flatMap((row) => validatorOf(row.source_pubkey)?.index ?? []),
    );
    return answer((row) => {
      const [source, switches] = [validatorOf(row.source_pubkey), bytesEqual(row.source_pubkey, row.target_pubkey)];
      const amount = row.accepted && !switches && source ? (moved.get(source.index) ?? null) : null;
      return {
        kind: switches ? ("switch_to_compounding" as const) : ("consolidation" as const),
        source_index: source?.index ?? null,
        source_pubkey: toHex(row.source_pubkey),
        target_index: validatorOf(row.target_pubkey)?.index ?? null,
        target_pubkey: toHex(row.target_pubkey),
        source_address: toHex(row.source_address),
        outcome:
          row.accepted === false ? "ignored" : outcomeOf(view, row.accepted && source, switches || amount !== null),
        amount,
      };
    });
  });

/** The gwei that each of these consolidation sources moved. A source exits, so it is consolidated at most once. */
async function findMoved({ db }: IndexView, sources: number[]): Promise<Map<number, string>> {
  const entries = await db.ledgerEntry.findMany({
    where: { validator: { in: sources }, kind: "consolidation", amount: { lt: 0 }, ...ON_CANONICAL_CHAIN },
  });
  return new Map(entries.map(({ validator, amount }) => [validator, String(-amount)]));
}

function outcomeOf({ spec, head }: IndexView, source: Row.Validator | null, done: boolean): ConsolidationOutcome {
  if (!source) return "unknown";
  if (done) return "completed";
  if (source.slashed) return "dropped";
  // Once the source is withdrawable, the consolidation must have been processed in slots that are not indexed.
  return (source.withdrawableEpoch ?? 0) > spec.epochOf(head.slot) ? "pending" : "unknown";
}
