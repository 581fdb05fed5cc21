import type { z } from "zod";
import { MAX_STORED_INTEGER } from "../../../../../core/chain/units.ts";
import { parsedText } from "../common/inputs.ts";
import { pageInput, pageOf } from "../common/paging.ts";
import { coverage } from "./procedure.ts";

export function coveredPageOf<Item extends z.ZodType>(item: Item) {
  return pageOf(item).extend({ coverage });
}

/** Two stored integers as one number, for lists whose order takes two columns. */
export function pairKey(first: number, second: number): bigint {
  return (BigInt(first) << 31n) | BigInt(second);
}

function parsePair(text: string): [first: number, second: number] | null {
  if (!/^\d{1,19}$/.test(text) || BigInt(text) >> 31n > MAX_STORED_INTEGER) return null;
  return [Number(BigInt(text) >> 31n), Number(BigInt.asUintN(31, BigInt(text)))];
}

export const pairPageInput = pageInput().extend({
  cursor: parsedText(parsePair, "the next_cursor of an earlier answer").optional(),
});

export function logKey({ block, logIndex }: { block: number; logIndex: number }): bigint {
  return pairKey(block, logIndex);
}

/** For Prisma: logs from the cursor back, latest first. */
export function logsFrom([block, logIndex] = [MAX_STORED_INTEGER, MAX_STORED_INTEGER]) {
  return {
    where: { block: { lte: block }, NOT: { block, logIndex: { gt: logIndex } } },
    orderBy: [{ block: "desc" as const }, { logIndex: "desc" as const }],
  };
}
