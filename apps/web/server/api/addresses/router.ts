import { z } from "zod";
import { type Bytes, toHex } from "../../../../../core/bytes.ts";
import type { ValidatorIndex } from "../../../../../core/chain/units.ts";
import { Prisma, type Row } from "../../../../../core/db/client.ts";
import { required } from "../../../../../core/errors.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { MAX_VALIDATOR_IDS, parseLooseHex } from "../../../shared/ids.ts";
import { doesNotExist } from "../../http/errors.ts";
import { parsedText } from "../common/inputs.ts";
import { gwei, hex, integer } from "../common/outputs.ts";
import { pageInput, pageOf, readPage } from "../common/paging.ts";
import { indexProcedure, rest, router } from "../trpc.ts";
import { summarizeValidators, validatorSummary } from "../validators/summaries.ts";

const addressInput = z.object({
  address: parsedText((text) => parseLooseHex(text, 20), "an address of 40 hex digits"),
});

const holdings = z.object({
  address: hex,
  complete: z.boolean().describe(`False if the figures are of its first ${MAX_VALIDATOR_IDS} validators alone.`),
  validators: z.array(integer),
  active: integer,
  pending: integer,
  slashed: integer,
  effective_balance: gwei,
});
export type Holdings = z.infer<typeof holdings>;

/** Written as a range: with `=`, Postgres would scan by validator index and filter, which is slow for a large holder. */
function selectByAddress(address: Bytes, from: ValidatorIndex, take: number): Prisma.Sql {
  const held = Prisma.sql`substring(withdrawal_credentials FROM 13)`;
  return Prisma.sql`SELECT * FROM validators
    WHERE (${held}, index) >= (${address}::bytea, ${from}::int) AND ${held} <= ${address}::bytea
      AND get_byte(withdrawal_credentials, 0) IN (1, 2)
    ORDER BY ${held}, index LIMIT ${take}`;
}

export async function findByAddress({ db }: IndexView, address: Bytes, from: ValidatorIndex, take: number) {
  const rows = await db.$queryRaw<
    { index: number }[]
  >`SELECT index FROM (${selectByAddress(address, from, take)}) AS held`;
  return rows.map(({ index }) => index);
}

export const addressesRouter = router({
  get: indexProcedure
    .meta({ ...rest("/v1/addresses/{address}", "The validators that withdraw to an address, counted"), cost: 5 })
    .input(addressInput)
    .output(z.object({ data: holdings }))
    .query(async ({ ctx: { view }, input: { address } }) => {
      const epoch = view.spec.epochOf(view.head.slot);
      const rows = await view.db.$queryRaw<Omit<Holdings, "address" | "complete">[]>`
        SELECT coalesce(json_agg(index ORDER BY index), '[]') AS validators,
          count(*) FILTER (WHERE activation_epoch <= ${epoch} AND (exit_epoch IS NULL OR exit_epoch > ${epoch}))::int AS active,
          count(*) FILTER (WHERE activation_epoch IS NULL OR activation_epoch > ${epoch})::int AS pending,
          count(*) FILTER (WHERE slashed)::int AS slashed, sum(effective_balance)::text AS effective_balance
        FROM (${selectByAddress(address, 0, MAX_VALIDATOR_IDS)}) AS held`;
      const counted = required(rows[0], "an address's totals");
      const last = counted.validators.at(-1);
      if (last === undefined) throw doesNotExist("No indexed validator withdraws to this address");
      const complete = (await findByAddress(view, address, last + 1, 1)).length === 0;
      return { data: { address: toHex(address), complete, ...counted } };
    }),

  validators: indexProcedure
    .meta(rest("/v1/addresses/{address}/validators", "The validators that withdraw to an address, by index"))
    .meta({ cost: 2, csv: true })
    .input(addressInput.extend(pageInput().shape))
    .output(pageOf(validatorSummary))
    .query(async ({ ctx: { view }, input: { address, cursor = 0, limit } }) => {
      const { rows, next_cursor } = await readPage(
        limit,
        (row: Row.Validator) => row.index,
        async (take) => {
          const indices = await findByAddress(view, address, cursor, take);
          return view.db.validator.findMany({ where: { index: { in: indices } }, orderBy: { index: "asc" } });
        },
      );
      return { data: await summarizeValidators(view, rows), next_cursor };
    }),
});
