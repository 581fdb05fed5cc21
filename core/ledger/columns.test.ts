import fc from "fast-check";
import { expect, test } from "vitest";
import { decodeColumn, decodeColumns, encodeColumns } from "./columns.ts";
import { encodeVoteChunk, NO_VOTE, VoteChunk, VoteFlag } from "./vote-chunk.ts";

const RUNS = { seed: 1, numRuns: 200 };
const valuesOf = (column) => Array.from({ length: column.length }, (_, row) => column.get(row));

test("columns of any width read back exactly", () => {
  const column = fc
    .integer({ min: 0, max: 52 })
    .chain((bits) => fc.array(fc.integer({ min: 1 - 2 ** bits, max: 2 ** bits })));
  fc.assert(
    fc.property(fc.array(column, { maxLength: 6 }), (columns) => {
      expect(decodeColumns(encodeColumns(columns)).map(valuesOf)).toEqual(columns);
    }),
    RUNS,
  );
});

test("the largest safe balance is kept beside zero, and rows past the end read as zero", () => {
  const column = decodeColumn(encodeColumns([[0, Number.MAX_SAFE_INTEGER]]));
  expect([column.get(0), column.get(1), column.get(2)]).toEqual([0, Number.MAX_SAFE_INTEGER, 0]);
});

test.each([[[0.5]], [[2 ** 53]], [[Number.NaN]], [[-(2 ** 52) - 1, 2 ** 52]]])(
  "%j is refused, not rounded",
  (values) => {
    expect(() => encodeColumns([values])).toThrow("cannot be stored exactly");
  },
);

test("a chunk of a later format is refused by its version", () => {
  expect(() => decodeColumns(encodeColumns([[1]]).fill(2, 0, 1))).toThrow("has format 2");
});

test("a vote chunk gives back each vote, and its rank among the active", () => {
  const vote = fc.record({
    flags: fc.nat(63),
    inclusionDelay: fc.nat(255),
    increments: fc.nat(2048),
    inactivityScore: fc.oneof(fc.constant(0), fc.nat(2 ** 27 - 1)),
  });
  fc.assert(
    fc.property(fc.array(vote, { maxLength: 400, size: "max" }), fc.nat(2_000_000), (votes, activeBefore) => {
      const chunk = new VoteChunk(encodeVoteChunk(votes, activeBefore));
      expect(votes.map((_, row) => chunk.vote(row))).toEqual(votes);
      expect(chunk.vote(votes.length)).toBe(NO_VOTE);
      expect(chunk.activeRank(votes.length)).toBe(
        activeBefore + votes.filter(({ flags }) => flags & VoteFlag.active).length,
      );
    }),
    { ...RUNS, numRuns: 40 },
  );
});
