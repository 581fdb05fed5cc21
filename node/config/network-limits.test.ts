import { mainnetChainConfig } from "@lodestar/config/configs";
import { expect, test } from "vitest";
import { maxGloasColumnSize, minEpochsForGloasBlockRequests } from "./network-limits.ts";

test("on mainnet's values, Gloas asks for 14,299 epochs of blocks", () => {
  expect(minEpochsForGloasBlockRequests(mainnetChainConfig)).toBe(14_299);
});

test("a column is bounded by the schedule's largest blob count, even one that no longer holds", () => {
  const BLOB_SCHEDULE = [21, 12].map((MAX_BLOBS_PER_BLOCK, EPOCH) => ({ EPOCH, MAX_BLOBS_PER_BLOCK }));
  expect(maxGloasColumnSize({ ...mainnetChainConfig, BLOB_SCHEDULE })).toBe(44_072);
});
