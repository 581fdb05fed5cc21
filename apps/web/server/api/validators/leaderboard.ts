import { z } from "zod";
import { required } from "../../../../../core/errors.ts";
import { LEADERBOARD_DAYS, LEADERBOARD_LENGTH } from "../../../../../core/ledger/read-leaders.ts";
import { wholeNumber } from "../common/inputs.ts";
import { describeSlotRange, gwei, integer, slotRange } from "../common/outputs.ts";
import { pageInput, pageOf } from "../common/paging.ts";
import { indexProcedure, rest } from "../trpc.ts";
import { describeValidator, validatorRecord } from "./summaries.ts";

const leader = z.object({ rank: integer, income: gwei, ideal_income: gwei, ...validatorRecord.shape });
export type Leader = z.infer<typeof leader>;

export const leaderboardProcedure = indexProcedure
  .meta(rest("/v1/leaderboard", `The ${LEADERBOARD_LENGTH} validators with the highest, or the lowest, income`))
  .meta({ cost: 2, csv: true })
  .input(
    pageInput(LEADERBOARD_LENGTH).extend({
      days: wholeNumber()
        .refine(
          (days) => LEADERBOARD_DAYS.some((kept) => kept === days),
          `expected one of ${LEADERBOARD_DAYS.join(", ")}`,
        )
        .default(7)
        .describe(`UTC days, the unfinished one included: ${LEADERBOARD_DAYS.join(", ")}.`),
      order: z.enum(["highest", "lowest"]).default("highest"),
    }),
  )
  .output(
    pageOf(leader).extend({
      coverage: slotRange.nullable().describe("The finalized slots that are summed. Null until there are any."),
    }),
  )
  .query(async ({ ctx: { view }, input: { days, order, cursor, limit } }) => {
    const board = await view.db.leaderboard.findFirst({ where: { days, lowest: order === "lowest" } });
    if (!board) return { data: [], next_cursor: null, coverage: null };
    const start = Math.max(1, cursor ?? 1) - 1;
    const indices = board.validators.slice(start, start + limit);
    const rows = await view.db.validator.findMany({ where: { index: { in: indices } } });
    const byIndex = new Map(rows.map((row) => [row.index, row]));
    return {
      data: indices.map((index, offset) => ({
        rank: start + offset + 1,
        income: String(board.incomes[start + offset]),
        ideal_income: String(board.idealIncomes[start + offset]),
        ...describeValidator(view, required(byIndex.get(index), "a ranked validator")),
      })),
      next_cursor: start + limit < board.validators.length ? String(start + limit + 1) : null,
      coverage: describeSlotRange(board),
    };
  });
