import { expect, it } from "vitest";
import { quotasOf } from "./allowance.ts";
import { TokenBucket } from "./limits.ts";

/** The most that a client takes in so many seconds, from the defaults in its source. */
const leaking = (capacity, regained, period) => (seconds) => capacity + (regained * seconds) / period;
const perMinute = (limit) => (seconds) => limit * (Math.floor(seconds / 61) + 1);

const PRYSM = {
  requests: leaking(20, 10, 1),
  blocks: leaking(128, 64, 30),
  envelopes: leaking(128, 64, 30),
  blobs: leaking(1152, 384, 30),
  columns: leaking(16_384, 4096, 30),
};
const TEKU = {
  requests: perMinute(100),
  blocks: perMinute(500),
  envelopes: perMinute(500),
  blobs: perMinute(2000),
  columns: perMinute(64_000),
};
const LODESTAR = { blocks: leaking(128, 128, 10) };
const LARGEST_REQUEST = { requests: 1, blocks: 32, envelopes: 32, blobs: 32 * 9, columns: 32 * 128 };

it.each([
  ["Prysm/v7.1.2/7950a249", [PRYSM]],
  ["teku/teku/v26.8.0/linux-x86_64", [TEKU]],
  ["lodestar/v1.39.1", [LODESTAR]],
  [null, [PRYSM, TEKU, LODESTAR]],
])("asking %s as fast as we may stays within its limits", (agent, clients) => {
  for (const [counted, limit] of clients.flatMap(Object.entries)) {
    const [bucket, count] = [new TokenBucket(), LARGEST_REQUEST[counted]];
    const sentAt = Array.from({ length: 200 }, () => bucket.book(count, quotasOf(agent)[counted], 0) / 1000);
    const firstOver = sentAt.findIndex((seconds, earlier) => (earlier + 1) * count > limit(seconds));
    expect(firstOver, counted).toBe(-1);
  }
});
