import { expect, test } from "vitest";
import { coveredParts, covers } from "./coverage.ts";

const RANGES = [
  { firstSlot: 0, lastSlot: 7 },
  { firstSlot: 8, lastSlot: 20 },
];

test("only what lies within one range is covered", () => {
  const cases = [[0], [20], [3, 7], [-1], [21], [7, 8]];
  expect(cases.map((slots) => covers(RANGES, ...slots))).toEqual([true, true, true, false, false, false]);
  expect(covers([], -1)).toBe(false);
});

test("ranges that touch stay apart when a request is clipped to them", () => {
  expect(coveredParts(RANGES, { firstSlot: 5, lastSlot: 30 })).toEqual([{ firstSlot: 5, lastSlot: 7 }, RANGES[1]]);
});
