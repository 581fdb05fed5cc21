import { expect, it } from "vitest";
import { prefetch } from "./prefetch.ts";

const options = { window: 3, signal: new AbortController().signal };

it("keeps the order, and no more than the window under way", async () => {
  const started = [];
  const load = async (item) => {
    started.push(item);
    return item * 10;
  };
  const seen = [];
  for await (const [, result] of prefetch([1, 2, 3, 4, 5], load, options)) seen.push(`${result} of ${started.length}`);
  expect(seen).toEqual(["10 of 3", "20 of 4", "30 of 5", "40 of 5", "50 of 5"]);
});

it("yields what comes before a failure, and aborts what comes after", async () => {
  const signals = [];
  const load = (item, signal) => {
    signals.push(signal);
    return item === 2 ? Promise.reject(new Error("no 2")) : Promise.resolve(item);
  };
  const results = prefetch([1, 2, 3, 4, 5], load, options);
  expect((await results.next()).value).toEqual([1, 1]);
  await expect(results.next()).rejects.toThrow("no 2");
  expect(signals.map(({ aborted }) => aborted)).toEqual([true, true, true, true]);
});
