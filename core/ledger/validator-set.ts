import { MAX_STORED_INTEGER, type ValidatorIndex } from "../chain/units.ts";
import { Prisma } from "../db/client.ts";

/** The validators that a read is about: a list, or a range of indices. */
export interface ValidatorSet {
  has(validator: ValidatorIndex): boolean;
  /** A filter on the `chunk` column of a table whose chunks have this size. */
  chunks(size: number): Prisma.IntFilter;
  /** Visits the members among the first `length` validators of a chunk, in order. */
  forEachInChunk(chunk: number, size: number, length: number, visit: (row: number) => void): void;
  /** A condition on a column of validator indices. */
  sql(column: Prisma.Sql): Prisma.Sql;
}

export function validatorRange(first: ValidatorIndex, last: ValidatorIndex): ValidatorSet {
  return {
    has: (validator) => first <= validator && validator <= last,
    chunks: (size) => ({ gte: Math.floor(first / size), lte: Math.floor(last / size) }),
    forEachInChunk(chunk, size, length, visit) {
      const end = Math.min(length, last + 1 - chunk * size);
      for (let row = Math.max(0, first - chunk * size); row < end; row++) visit(row);
    },
    sql: (column) => Prisma.sql`${column} BETWEEN ${first} AND ${last}`,
  };
}

export const ALL_VALIDATORS = validatorRange(0, MAX_STORED_INTEGER);

export function validatorList(indices: Iterable<ValidatorIndex>): ValidatorSet {
  const members = new Set(indices);
  const sorted = [...members].sort((a, b) => a - b);
  const groupings = new Map<number, Map<number, ValidatorIndex[]>>();
  const byChunk = (size: number) => {
    const grouping = groupings.get(size) ?? Map.groupBy(sorted, (validator) => Math.floor(validator / size));
    groupings.set(size, grouping);
    return grouping;
  };
  return {
    has: (validator) => members.has(validator),
    chunks: (size) => ({ in: [...byChunk(size).keys()] }),
    forEachInChunk(chunk, size, length, visit) {
      for (const validator of byChunk(size).get(chunk) ?? []) if (validator % size < length) visit(validator % size);
    },
    sql: (column) => Prisma.sql`${column} = ANY(${sorted}::int[])`,
  };
}
