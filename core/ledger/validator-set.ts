import { MAX_STORED_INTEGER, type ValidatorIndex } from "../chain/units.ts";
import { Prisma } from "../db/client.ts";
import { type ChunkFilter, chunksAmong, chunksBetween, isAmong } from "./fetch-chunks.ts";

/** The validators that a read is about: a list, or a range of indices. */
export interface ValidatorSet {
  count: number;
  has(validator: ValidatorIndex): boolean;
  /** A member's place among the members, by index. */
  positionOf(validator: ValidatorIndex): number;
  /** How many chunks of this size hold a member. */
  chunkCount(size: number): number;
  /** Those chunks, ascending. Check their count first. */
  chunkNumbers(size: number): number[];
  /** Selects those chunks. */
  chunks(size: number): ChunkFilter;
  /** Visits the members among the first `length` validators of a chunk, in order. */
  forEachInChunk(chunk: number, size: number, length: number, visit: (row: number) => void): void;
  /** A condition on a column of validator indices. */
  sql(column: Prisma.Sql): Prisma.Sql;
}

export function validatorRange(first: ValidatorIndex, last: ValidatorIndex): ValidatorSet {
  const chunkCount = (size: number) => Math.floor(last / size) - Math.floor(first / size) + 1;
  return {
    count: last - first + 1,
    has: (validator) => first <= validator && validator <= last,
    positionOf: (validator) => validator - first,
    chunkCount,
    chunkNumbers: (size) => Array.from({ length: chunkCount(size) }, (_, offset) => Math.floor(first / size) + offset),
    chunks: (size) => chunksBetween(Math.floor(first / size), Math.floor(last / size)),
    forEachInChunk(chunk, size, length, visit) {
      const end = Math.min(length, last + 1 - chunk * size);
      for (let row = Math.max(0, first - chunk * size); row < end; row++) visit(row);
    },
    sql: (column) => Prisma.sql`${column} BETWEEN ${first} AND ${last}`,
  };
}

export const ALL_VALIDATORS = validatorRange(0, MAX_STORED_INTEGER);

export function validatorList(indices: Iterable<ValidatorIndex>): ValidatorSet {
  const sorted = [...new Set(indices)].sort((a, b) => a - b);
  const positions = new Map(sorted.map((validator, position) => [validator, position]));
  const groupings = new Map<number, Map<number, ValidatorIndex[]>>();
  const byChunk = (size: number) => {
    const grouping = groupings.get(size) ?? Map.groupBy(sorted, (validator) => Math.floor(validator / size));
    groupings.set(size, grouping);
    return grouping;
  };
  return {
    count: sorted.length,
    has: (validator) => positions.has(validator),
    positionOf: (validator) => positions.get(validator) ?? -1,
    chunkCount: (size) => byChunk(size).size,
    chunkNumbers: (size) => [...byChunk(size).keys()],
    chunks: (size) => chunksAmong([...byChunk(size).keys()]),
    forEachInChunk(chunk, size, length, visit) {
      for (const validator of byChunk(size).get(chunk) ?? []) if (validator % size < length) visit(validator % size);
    },
    sql: (column) => isAmong(column, sorted),
  };
}
