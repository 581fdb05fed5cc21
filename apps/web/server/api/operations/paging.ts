import { z } from "zod";
import { toHex } from "../../../../../core/bytes.ts";
import { MAX_STORED_INTEGER, type Slot } from "../../../../../core/chain/units.ts";
import { Prisma } from "../../../../../core/db/client.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { isoTime } from "../../../format/dates.ts";
import { parsedText } from "../common/inputs.ts";
import { describeSlotRange, hex, integer, slotRange, time } from "../common/outputs.ts";
import { pageInput, pageOf } from "../common/paging.ts";
import { validatorFilter } from "../common/validator-filter.ts";
import { indexProcedure, rest } from "../trpc.ts";

interface Key {
  slot: Slot;
  /** Orders the rows of one block. */
  ordinal: bigint;
}

function parseKey(text: string): Key | null {
  const [, slot, ordinal] = /^(\d{1,10})-(\d{1,18})$/.exec(text) ?? [];
  return slot && ordinal && Number(slot) <= MAX_STORED_INTEGER
    ? { slot: Number(slot), ordinal: BigInt(ordinal) }
    : null;
}

export const operationsInput = pageInput().extend({
  cursor: parsedText(parseKey, "the next_cursor of an earlier answer").optional(),
  ...validatorFilter.shape,
});

const place = z.object({ slot: integer, epoch: integer, time, block_root: hex });
export type OperationPlace = z.infer<typeof place>;

export function operationsPage<Shape extends z.ZodRawShape>(shape: Shape) {
  return pageOf(place.extend(shape)).extend({
    coverage: z.array(slotRange).describe("The slots whose blocks are indexed. Nothing is known of the others."),
  });
}

export interface OperationSource {
  table: string;
  /** SQL that orders the rows within a block. The table's alias is `o`. */
  ordinal: string;
  conditions: Prisma.Sql[];
}

/** A condition, unless there is nothing to filter by. */
export function equals(column: string, value: unknown): Prisma.Sql[] {
  return value === undefined ? [] : [Prisma.sql`${Prisma.raw(column)} = ${value}`];
}

/** The operations of canonical blocks, newest first. `Columns` are the table's. */
export async function readOperations<Columns>(
  { db, spec, coverage }: IndexView,
  { table, ordinal, conditions }: OperationSource,
  { cursor, limit }: { cursor?: Key; limit: number },
) {
  const order = Prisma.raw(`(${ordinal})::bigint`);
  const fromCursor = cursor
    ? [Prisma.sql`o.slot <= ${cursor.slot} AND (o.slot < ${cursor.slot} OR ${order} <= ${cursor.ordinal})`]
    : [];
  const found = await db.$queryRaw<(Columns & Key & { block_root: Uint8Array })[]>`
    SELECT o.*, ${order} AS ordinal FROM canonical_${Prisma.raw(table)} o
    WHERE ${Prisma.join([Prisma.sql`true`, ...conditions, ...fromCursor], " AND ")}
    ORDER BY o.slot DESC, ordinal DESC LIMIT ${limit + 1}`;
  const [rows, next] = [found.slice(0, limit), found[limit]];
  return {
    rows,
    answer: <Fields>(describe: (row: (typeof rows)[number]) => Fields) => ({
      data: rows.map((row) => ({
        slot: row.slot,
        epoch: spec.epochOf(row.slot),
        time: isoTime(spec.timeOf(row.slot)),
        block_root: toHex(row.block_root),
        ...describe(row),
      })),
      next_cursor: next ? `${next.slot}-${next.ordinal}` : null,
      coverage: coverage.blocks.map(describeSlotRange),
    }),
  };
}

export function listProcedure(path: `/${string}`, what: string) {
  return indexProcedure.meta({ ...rest(path, `${what}, newest first`), cost: 2, csv: true });
}
