import { TRPCError } from "@trpc/server";
import { z } from "zod";
import { readSummary, type ValidatorSummary } from "../../../../../core/ledger/read-summary.ts";
import { MAX_VALIDATOR_IDS, parseValidatorId, type ValidatorId } from "../../../shared/ids.ts";
import { badRequest } from "../../http/errors.ts";
import { charge } from "../../http/request-context.ts";
import { asDates, dateSpan, resolveDays } from "../common/days.ts";
import { describeSlotRange, gwei, integer, slotRange } from "../common/outputs.ts";
import { resolveIndices } from "../common/validator-lookup.ts";
import { indexProcedure, rest } from "../trpc.ts";
import { totals } from "./statements.ts";

const EXPECTED_IDS = `expected 1 to ${MAX_VALIDATOR_IDS} validator indices or 0x public keys`;

/** The items are parsed in a second step, so that a long list of bad ones gives one error and not one for each. */
const validatorIds = z
  .array(z.unknown().meta({ type: ["integer", "string"] }), { error: EXPECTED_IDS })
  .min(1, EXPECTED_IDS)
  .max(MAX_VALIDATOR_IDS, EXPECTED_IDS)
  .describe("Indices, as numbers or strings, or 0x public keys. Those that name no validator are left out.");

function parseId(item: unknown, position: number): ValidatorId {
  const id = typeof item === "string" || typeof item === "number" ? parseValidatorId(String(item)) : null;
  if (id) return id;
  throw badRequest(`validators.${position}: expected a validator index or a 0x public key`);
}

const figures = totals.extend({
  change_in_gaps: gwei.describe("How the balance moved between the parts of `coverage`, for causes not indexed."),
});

function describeFigures(amount: (figure: keyof ValidatorSummary) => number | bigint): z.infer<typeof figures> {
  return {
    opening_balance: String(amount("openingBalance")),
    income: String(amount("income")),
    ideal_income: String(amount("idealIncome")),
    capital: String(amount("capital")),
    unexplained: String(amount("unexplained")),
    closing_balance: String(amount("closingBalance")),
    change_in_gaps: String(amount("changeInGaps")),
  };
}

export const summaryProcedure = indexProcedure
  .meta(rest("/v1/validators/summary", "Many validators' income and capital over a range of UTC days", "POST"))
  .meta({ cost: 5 })
  .input(z.object({ validators: validatorIds, ...dateSpan.partial().shape }))
  .output(
    z.object({
      ...dateSpan.shape,
      coverage: z.array(slotRange).describe("The indexed slots of the range. The figures say nothing about the rest."),
      total: figures.nullable().describe("Null if `data` is empty."),
      data: z.array(z.object({ validator_index: integer, ...figures.shape })).describe("By index."),
    }),
  )
  .query(async ({ ctx: { view }, input }) => {
    const span = resolveDays(view, input);
    await charge(Math.floor(input.validators.length / 100));
    const named = await resolveIndices(view, input.validators.map(parseId));
    const newest = await view.db.validator.findFirst({ orderBy: { index: "desc" }, select: { index: true } });
    const indices = named.filter((index) => index <= (newest?.index ?? -1));

    const summary = await readSummary(view, indices, { fromDay: span.from, toDay: span.to });
    if (!summary) {
      const message = "Too much of this range is not rolled up yet. Ask for fewer validators or days, or try later.";
      throw new TRPCError({ code: "SERVICE_UNAVAILABLE", message });
    }
    const rows = summary.validators;
    return {
      ...asDates(span),
      coverage: summary.coverage.map(describeSlotRange),
      // Large validators together can pass 2^53 gwei.
      total: rows.length > 0 ? describeFigures((name) => rows.reduce((sum, row) => sum + BigInt(row[name]), 0n)) : null,
      data: rows.map((row) => ({ validator_index: row.validator, ...describeFigures((name) => row[name]) })),
    };
  });
