import { expect, test } from "vitest";
import { overlap, resolveSpan } from "./ranges.ts";

const RULES = { unit: "epochs", usual: 10, most: 50 } as const;

test.each([
  [{}, { from: 91, to: 100 }],
  [{ from: 20 }, { from: 20, to: 29 }],
  [{ from: 95 }, { from: 95, to: 100 }],
  [{ from: 200 }, { from: 200, to: 200 }],
  [{ to: 4 }, { from: 0, to: 4 }],
  [
    { from: 0, to: 49 },
    { from: 0, to: 49 },
  ],
])("up to epoch 100, %j means %j", (asked, span) => {
  expect(resolveSpan(asked, 100, RULES)).toEqual(span);
});

test("refuses a range that is too long or backwards", () => {
  expect(() => resolveSpan({ from: 0, to: 50 }, 100, RULES)).toThrow("51 epochs; ask for at most 50");
  expect(() => resolveSpan({ from: 5, to: 4 }, 100, RULES)).toThrow("ends before it starts");
});

test("an overlap keeps gaps and joins spans that touch", () => {
  const spans = [
    { from: 0, to: 4 },
    { from: 4, to: 6 },
    { from: 9, to: 20 },
  ];
  expect(overlap(spans, { from: 2, to: 10 })).toEqual([
    { from: 2, to: 6 },
    { from: 9, to: 10 },
  ]);
  expect(overlap(spans, { from: 7, to: 8 })).toEqual([]);
});
