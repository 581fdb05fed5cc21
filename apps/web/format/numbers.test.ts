import fc from "fast-check";
import { expect, test } from "vitest";
import {
  formatCoins,
  formatCoinsBriefly,
  formatCoinsCut,
  formatCompact,
  formatShare,
  formatSigned,
  sumAmounts,
} from "./numbers.ts";

test.each([
  ["0", "0.000000000", "0"],
  ["1", "0.000000001", "0.000000001"],
  ["-422812", "−0.000422812", "−0.000422812"],
  ["100000000000", "100.000000000", "100"],
  ["2048500000000", "2,048.500000000", "2,048.5"],
  ["18446744073709551615", "18,446,744,073.709551615", "18,446,744,073.709551615"],
])("%s gwei is %s coins, or briefly %s", (gwei, full, brief) => {
  expect([formatCoins(gwei), formatCoinsBriefly(gwei)]).toEqual([full, brief]);
});

test("coins keep every gwei of any amount", () => {
  fc.assert(
    fc.property(fc.bigInt({ min: -(2n ** 64n), max: 2n ** 64n }), (gwei) => {
      expect(BigInt(formatCoins(gwei).replace("−", "-").replace(/[,.]/g, ""))).toBe(gwei);
    }),
  );
});

test("a change shows its sign unless it is zero", () => {
  expect(["1234", "-1234", "0"].map(formatSigned)).toEqual(["+1,234", "−1,234", "0"]);
});

test("a share reaches 100% only when it is all", () => {
  expect(formatShare("35999999999999999", "36000000000000000")).toBe("99.99%");
  expect(formatShare(7, 7)).toBe("100.00%");
  expect(formatShare(-1, 200)).toBe("−0.50%");
  expect(formatShare(5, 0)).toBeNull();
});

test("sums are exact beyond 2^53", () => {
  expect(sumAmounts(["9007199254740992", "1"])).toBe(9007199254740993n);
});

test("axis ticks are short", () => {
  expect([-9e9, 12_500, 0].map(formatCompact)).toEqual(["−9B", "12.5K", "0"]);
});

test.each([
  ["1234999999999", 0, "1,234"],
  ["32000049999", 4, "32.0000"],
  ["0", 0, "0"],
  ["0", 2, "0.00"],
  ["560000000", 0, "0.5"],
  ["560000000", 3, "0.560"],
  ["-129", 6, "−0.0000001"],
])("%s gwei cut to %i decimals is %s, and only nothing reads as zero", (gwei, decimals, text) => {
  expect(formatCoinsCut(gwei, decimals)).toBe(text);
});
