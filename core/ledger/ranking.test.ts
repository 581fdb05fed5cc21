import fc from "fast-check";
import { expect, test } from "vitest";
import { Ranking } from "./ranking.ts";

test("a ranking is the start of a full sort, with ties by index", () => {
  const incomes = fc.array(fc.integer({ min: -9, max: 9 }), { maxLength: 200, size: "max" });
  fc.assert(
    fc.property(incomes, fc.constantFrom("highest", "lowest"), fc.integer({ min: 1, max: 9 }), (all, order, length) => {
      const ranking = new Ranking(order, length);
      const rows = all.map((income, validator) => ({ validator, income, idealIncome: 10 + validator }));
      for (const { validator, income, idealIncome } of rows) ranking.offer(validator, income, idealIncome);
      const sorted = rows.toSorted((a, b) => (order === "highest" ? b.income - a.income : a.income - b.income));
      expect(ranking.leaders()).toEqual(sorted.slice(0, length));
    }),
    { seed: 6 },
  );
});
