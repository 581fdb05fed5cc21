import { expect, test } from "vitest";
import { untilNextBatch } from "./backfill.ts";

test("a rate-limited backfill starts three batches a slot, all in its second half", () => {
  const chain = { genesisTime: 100, config: { SLOT_DURATION_MS: 12_000 } };
  const starts = [];
  for (let now = 100_000 + 5 * 12_000; starts.length < 6; starts.push(now - 160_000)) now += untilNextBatch(chain, now);
  expect(starts).toEqual([6000, 7000, 10_000, 18_000, 19_000, 22_000]);
});
