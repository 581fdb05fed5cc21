import { z } from "zod";
import { type Epoch, MAX_STORED_INTEGER } from "../../../../../core/chain/units.ts";
import { Prisma, type Row } from "../../../../../core/db/client.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { integerArray } from "../../../../../core/ledger/fetch-chunks.ts";
import { parseUint64 } from "../../../shared/ids.ts";
import { badRequest } from "../../http/errors.ts";
import { charge } from "../../http/request-context.ts";
import { parsedText } from "../common/inputs.ts";
import { pageInput } from "../common/paging.ts";
import { readValidators } from "../common/validator-lookup.ts";

/**
 * The SQL function `validator_class` sorts validators into classes, partly by these stages. Each sort index starts with
 * it.
 */
export const STAGES = { unscheduled: 0, staying: 1, leaving: 2, emptied: 3 };
const CREDENTIALS = { bls: 0, execution: 4, compounding: 8, other: 12 };
const SLASHED = 16;

export const CLASS = Prisma.sql`validator_class(withdrawal_credentials, effective_balance, slashed, activation_epoch, exit_epoch)`;

const SORT_KEYS = {
  index: Prisma.sql`index`,
  effective_balance: Prisma.sql`effective_balance`,
  activation_epoch: Prisma.raw(`coalesce(activation_epoch, ${MAX_STORED_INTEGER})`),
  exit_epoch: Prisma.raw(`coalesce(exit_epoch, ${MAX_STORED_INTEGER})`),
};
export type RegistrySort = keyof typeof SORT_KEYS;

/** A cursor is a validator index, with the sort key before it unless the list is sorted by index. */
function parseCursor(text: string): { key?: number; index: number } | null {
  const [index = null, key, ...rest] = text.split("_").map(parseUint64).reverse();
  if (index === null || index > MAX_STORED_INTEGER || key === null || rest.length > 0) return null;
  return key === undefined || Number.isSafeInteger(key) ? { key, index } : null;
}

export const registryInput = pageInput().extend({
  cursor: parsedText(parseCursor, "the next_cursor of an earlier answer").optional(),
  status: z
    .enum(["pending", "active", "exiting", "exited", "withdrawn", "slashed"])
    .optional()
    .describe("The exiting are active too. One that has left is withdrawn once it has no effective balance."),
  credentials: z.enum(["bls", "execution", "compounding"]).optional(),
  sort: z.enum(["index", "effective_balance", "activation_epoch", "exit_epoch"]).default("index"),
  order: z.enum(["asc", "desc"]).default("asc").describe("An epoch that is not scheduled counts as the latest."),
});
type RegistryInput = z.output<typeof registryInput>;

interface Part {
  stage: number;
  condition?: Prisma.Sql;
  /** Few validators match, so it is quicker to fetch and sort them all than to walk an index in order. */
  rare?: boolean;
}

function partsOf(status: RegistryInput["status"], epoch: Epoch): Part[] {
  const { activation_epoch: activation, exit_epoch: exit } = SORT_KEYS;
  const exiting = { stage: STAGES.leaving, condition: Prisma.sql`${exit} > ${epoch}::int` };
  switch (status) {
    case "pending":
      return [
        { stage: STAGES.unscheduled },
        { stage: STAGES.staying, condition: Prisma.sql`${activation} > ${epoch}::int`, rare: true },
      ];
    case "active":
      return [{ stage: STAGES.staying, condition: Prisma.sql`${activation} <= ${epoch}::int` }, exiting];
    case "exiting":
      return [exiting];
    case "exited":
      return [{ stage: STAGES.leaving, condition: Prisma.sql`${exit} <= ${epoch}::int` }];
    case "withdrawn":
      return [{ stage: STAGES.emptied }];
    default:
      return Object.values(STAGES).map((stage) => ({ stage }));
  }
}

function classesOf(stage: number, { status, credentials }: RegistryInput): number[] {
  const prefixes = credentials ? [CREDENTIALS[credentials]] : Object.values(CREDENTIALS);
  return (status === "slashed" ? [SLASHED] : [0, SLASHED]).flatMap((mark) =>
    prefixes.map((prefix) => stage + prefix + mark),
  );
}

/** Reads the first rows of each matching class from its index and merges them, so that no page scans the registry. */
export async function readRegistryPage(view: IndexView, input: RegistryInput) {
  const { db, spec, head } = view;
  const { cursor, limit, sort, order } = input;
  const isCursorOfSort = sort === "index" ? cursor?.key === undefined : cursor?.key !== undefined;
  if (cursor && !isCursorOfSort) throw badRequest("cursor: it belongs to another sort");

  const key = SORT_KEYS[sort];
  const [direction, from] = order === "asc" ? [Prisma.sql`ASC`, Prisma.sql`>=`] : [Prisma.sql`DESC`, Prisma.sql`<=`];
  let onward = Prisma.sql`true`;
  if (cursor?.key !== undefined)
    onward = Prisma.sql`(${key}, index) ${from} (${cursor.key}::bigint, ${cursor.index}::int)`;
  else if (cursor) onward = Prisma.sql`index ${from} ${cursor.index}::int`;
  const first = Prisma.sql`ORDER BY key ${direction}, index ${direction} LIMIT ${limit + 1}`;

  // With a plain `=`, Postgres would drop the class from the ordering and scan the primary key for each empty class.
  const firstOfClass = Prisma.sql`ORDER BY ${CLASS} ${direction}, key ${direction}, index ${direction} LIMIT ${limit + 1}`;
  const selects = partsOf(input.status, spec.epochOf(head.slot)).map(
    ({ stage, condition = Prisma.sql`true`, rare }) => Prisma.sql`
      SELECT key::bigint, index FROM unnest(${integerArray(classesOf(stage, input))}) AS wanted, LATERAL (
        SELECT ${key} AS key, index FROM validators WHERE ${CLASS} = ANY(ARRAY[wanted]) AND ${condition} AND ${onward}
        ${rare ? Prisma.sql`OFFSET 0` : firstOfClass}
      ) AS members`,
  );
  const found = await db.$queryRaw<{ key: bigint; index: number }[]>`${Prisma.join(selects, " UNION ALL ")} ${first}`;

  const places = new Map(found.slice(0, limit).map(({ index }, place) => [index, place]));
  const placeOf = ({ index }: Row.Validator) => places.get(index) ?? 0;
  const rows = await readValidators(view, [...places.keys()]);
  const next = found[limit];
  return {
    rows: rows.sort((a, b) => placeOf(a) - placeOf(b)),
    next_cursor: next ? `${sort === "index" ? "" : `${next.key}_`}${next.index}` : null,
  };
}

const VALIDATORS_PER_UNIT_OF_COST = 50_000;

/** Charges for reading one epoch's data of every validator. */
export function chargeForRegistry({ validatorCount }: Row.Epoch): Promise<void> {
  return charge(Math.floor(validatorCount / VALIDATORS_PER_UNIT_OF_COST));
}
