import { z } from "zod";
import type { ValidatorIndex } from "../../../../../core/chain/units.ts";
import type { Prisma, Row } from "../../../../../core/db/client.ts";
import { ON_CANONICAL_CHAIN } from "../../../../../core/index/canonical.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { MOST_UNEXPLAINED_COUNTED } from "../../../shared/limits.ts";
import { gwei, integer } from "../common/outputs.ts";
import { pageInput, pageOf, readPage } from "../common/paging.ts";
import { indexProcedure, rest, router } from "../trpc.ts";

/** Most kinds of ledger entry are derived from other tables. This kind is always stored, so its rows can be read directly. */
const UNEXPLAINED = { kind: "unexplained", ...ON_CANONICAL_CHAIN } satisfies Prisma.LedgerEntryWhereInput;

export async function countUnexplained(view: IndexView, validator?: ValidatorIndex): Promise<number> {
  // The whole chain's count is usually cached and nearly always zero, which saves the query for one validator.
  if (validator !== undefined && (await countUnexplained(view)) === 0) return 0;
  return view.db.ledgerEntry.count({ where: { ...UNEXPLAINED, validator }, take: MOST_UNEXPLAINED_COUNTED });
}

export const unexplainedCount = integer.describe(`The count stops at ${MOST_UNEXPLAINED_COUNTED}.`);

const entry = z.object({ validator_index: integer, epoch: integer, slot: integer, amount: gwei });
export type UnexplainedEntry = z.infer<typeof entry>;

export const unexplainedRouter = router({
  list: indexProcedure
    .meta(rest("/v1/unexplained_entries", "Balance changes that the ledger could not explain, latest found first"))
    .meta({ cost: 2, csv: true })
    .input(pageInput(Number.MAX_SAFE_INTEGER))
    .output(pageOf(entry))
    .query(async ({ ctx: { view }, input: { cursor, limit } }) => {
      const where = { ...UNEXPLAINED, id: { lte: cursor } };
      const { rows, next_cursor } = await readPage(
        limit,
        (row: Row.LedgerEntry) => row.id,
        (take) => view.db.ledgerEntry.findMany({ where, orderBy: { id: "desc" }, take }),
      );
      const data = rows.map(({ validator, slot, amount }) => ({
        validator_index: validator,
        epoch: view.spec.epochOf(slot),
        slot,
        amount: String(amount),
      }));
      return { data, next_cursor };
    }),
});
