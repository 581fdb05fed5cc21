import fc from "fast-check";
import { expect, it } from "vitest";
import { Semaphore, TokenBucket } from "./limits.ts";

it("gives a burst at once, and then one token after another", () => {
  const bucket = new TokenBucket();
  const book = (now) => bucket.book(1, { tokens: 2, seconds: 10 }, now);
  expect([0, 0, 0, 0].map(book)).toEqual([0, 0, 5000, 10_000]);
  expect([60_000, 60_000, 60_000].map(book)).toEqual([0, 0, 5000]);
});

it("lets nothing through out of order or over the quota", () =>
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.nat(3000), fc.integer({ min: 1, max: 32 })), { maxLength: 40 }), (requests) => {
      const bucket = new TokenBucket();
      let now = 0;
      const granted = requests.map(([pause, count]) => {
        now += pause;
        return { count, time: now + bucket.book(count, { tokens: 128, seconds: 10 }, now) };
      });
      for (const [first, { time }] of granted.entries()) {
        let total = 0;
        for (const later of granted.slice(first)) {
          total += later.count;
          expect(later.time).toBeGreaterThanOrEqual(time);
          expect(total).toBeLessThanOrEqual(128.001 + (later.time - time) * 0.0128);
        }
      }
    }),
    { seed: 7 },
  ));

it("lets a third task in only when one of two has ended, even by failing", async () => {
  const semaphore = new Semaphore(2);
  const [started, ends] = [[], [0, 1, 2, 3].map(() => Promise.withResolvers())];
  const runs = ends.map((end, task) => semaphore.run(() => started.push(task) && end.promise).catch(() => {}));
  expect(started).toEqual([0, 1]);
  ends[1].reject(new Error("failed"));
  await runs[1];
  expect(started).toEqual([0, 1, 2]);
});
