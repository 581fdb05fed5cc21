import fc from "fast-check";
import { expect, test } from "vitest";
import { encodeRollupChunk, ROLLUP_CHUNK_SIZE, RollupChunkReader } from "./rollup-chunk.ts";
import { COLUMN_COUNT } from "./totals.ts";

const ZEROS = new Array(COLUMN_COUNT).fill(0);
const cell = fc.oneof(fc.constantFrom(0, 32e9), fc.integer({ min: -(2 ** 52) + 1, max: 2 ** 52 - 1 }));
const row = fc.oneof(
  fc.constantFrom(ZEROS, ZEROS.with(0, 32e9)),
  fc.array(cell, { minLength: COLUMN_COUNT, maxLength: COLUMN_COUNT }),
);
const encode = (rows) => encodeRollupChunk(Float64Array.from(rows.flat()));

test("any rows read back, whichever are skipped", () => {
  const reader = new RollupChunkReader();
  const picks = fc.subarray(Array.from({ length: ROLLUP_CHUNK_SIZE }, (_, index) => index));
  fc.assert(
    fc.property(fc.array(row, { maxLength: ROLLUP_CHUNK_SIZE, size: "max" }), picks, (rows, picked) => {
      const data = encode(rows);
      expect(data === null).toBe(rows.flat().every((value) => value === 0));
      if (!data) return;
      reader.open(data);
      for (const index of picked) expect([...(reader.read(index) ?? ZEROS)]).toEqual(rows[index] ?? ZEROS);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test("the largest exact amount is kept, and a larger one refused", () => {
  const reader = new RollupChunkReader();
  reader.open(encode([ZEROS.with(5, -Number.MAX_SAFE_INTEGER)]));
  expect(reader.read(0)[5]).toBe(-Number.MAX_SAFE_INTEGER);
  expect(() => encode([ZEROS.with(0, 2 ** 53)])).toThrow("cannot be stored exactly");
});

test("another format and a chunk cut short are refused", () => {
  const [reader, data] = [new RollupChunkReader(), encode([ZEROS.with(0, 32e9)])];
  expect(() => reader.open(data.with(0, 2))).toThrow("has format 2");
  reader.open(data.subarray(0, -1));
  expect(() => reader.read(0)).toThrow("cut short");
});
