import { expect, test } from "vitest";
import { type Period, sumPeriods } from "./periods.ts";

function period(opening: number, income: number, withdrawn: number): Period {
  return {
    name: "",
    axisLabel: "",
    whole: true,
    opening_balance: String(opening),
    income: String(income),
    ideal_income: "20",
    capital: String(-withdrawn),
    unexplained: "0",
    closing_balance: String(opening + income - withdrawn),
    amounts: [
      { kind: "withdrawal", amount: String(-withdrawn) },
      { kind: "attestation_target", amount: String(income) },
    ],
  };
}

test("sums periods by kind, with income apart from capital", () => {
  expect(sumPeriods([period(100, 10, 4), period(106, -3, 1)])).toEqual({
    opening: 100n,
    closing: 102n,
    income: 7n,
    idealIncome: 40n,
    capital: -5n,
    byKind: [
      { kind: "attestation_target", amount: 7n },
      { kind: "withdrawal", amount: -5n },
    ],
    unindexed: 0n,
  });
});

test("what changed in a gap of the index is neither income nor capital", () => {
  expect(sumPeriods([period(100, 10, 0), period(150, 10, 0)])).toMatchObject({ income: 20n, unindexed: 40n });
});
