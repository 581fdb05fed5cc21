import { expect, test } from "vitest";
import { chooseRange } from "./chart-range.ts";

/** 225 epochs a day from 1970-01-11, and a validator that came on the fifth day. */
const TIMELINE = {
  epochs: { from: 900, to: 90_000 },
  days: { from: 14, to: 410 },
  dayOfEpoch: (epoch: number) => 10 + Math.floor(epoch / 225),
  most: { epochs: 1000, days: 3660 },
};

test.each([
  [{}, { unit: "epochs", from: 89_901, to: 90_000, preset: "100 epochs" }],
  [{ range: "month" }, { unit: "days", from: 381, to: 410, preset: "30 days" }],
  [{ range: "all" }, { unit: "days", from: 14, to: 410, preset: "All" }],
  [
    { from: "2,000", to: "2999" },
    { unit: "epochs", from: 2000, to: 2999 },
  ],
  [
    { from: "2000", to: "3000" },
    { unit: "days", from: 18, to: 23 },
  ],
  [{ to: "950" }, { unit: "epochs", from: 900, to: 950 }],
  [
    { from: "1970-02-01", to: "9000" },
    { unit: "days", from: 31, to: 50 },
  ],
  [
    { from: "0001-01-01", to: "9999-12-31" },
    { unit: "days", from: 14, to: 410 },
  ],
  [{ from: "90001" }, null],
  [{ to: "1970-01-02" }, null],
])("%j is charted as %j", (query, range) => {
  expect(chooseRange(query, TIMELINE)).toEqual(range);
});

test.each([
  [{ range: "constructor" }, "range: expected one of"],
  [{ from: "2023-02-30" }, "from: expected an epoch, or a date"],
  [{ from: "1001", to: "1000" }, "ends before it starts"],
  [{ from: "1970-03-01", to: "1000" }, "ends before it starts"],
])("%j is refused", (query, message) => {
  expect(() => chooseRange(query, TIMELINE)).toThrow(message);
});
