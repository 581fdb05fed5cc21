import { expect, test } from "vitest";
import { Backoff } from "./backoff.ts";

test("pauses double up to the longest, and start over after a while without a failure", () => {
  const backoff = new Backoff({ firstMs: 100, longestMs: 500, forgetAfterMs: 1000 });
  const pauses = [10_000, 10_100, 10_300, 10_700, 12_200, 13_701].map((now) => backoff.fail(now));
  expect([pauses, backoff.failures]).toEqual([[100, 200, 400, 500, 500, 100], 1]);
});
