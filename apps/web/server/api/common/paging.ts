import { z } from "zod";
import { MAX_STORED_INTEGER } from "../../../../../core/chain/units.ts";
import { parseUint64 } from "../../../shared/ids.ts";
import { parsedText, wholeNumber } from "./inputs.ts";

/** A cursor is the key of a page's first row, so a page costs the same wherever it lies. */
export function pageInput(largestKey = MAX_STORED_INTEGER) {
  const parseKey = (text: string) => {
    const key = parseUint64(text);
    return key !== null && key <= largestKey ? key : null;
  };
  return z.object({
    cursor: parsedText(parseKey, "the next_cursor of an earlier answer").optional(),
    limit: wholeNumber(1, 100).default(25),
  });
}

export function pageOf<Item extends z.ZodType>(item: Item) {
  return z.object({ data: z.array(item), next_cursor: z.string().nullable() });
}

/** `fetch` is asked for one row more than the page holds, which tells whether another page follows. */
export async function readPage<Row>(
  limit: number,
  keyOf: (row: Row) => number | bigint,
  fetch: (take: number) => Promise<Row[]>,
): Promise<{ rows: Row[]; next_cursor: string | null }> {
  const rows = await fetch(limit + 1);
  const next = rows[limit];
  return { rows: rows.slice(0, limit), next_cursor: next === undefined ? null : String(keyOf(next)) };
}
