import { Hono } from "hono";
import { expect, test, vi } from "vitest";
import type { ApiEnv } from "./route.ts";
import { streamJson, streamText } from "./streaming.ts";

test.each([0, 1, 4096, 10_000])("encodes a lazy list of %i items as JSON.stringify does an array", async (length) => {
  const items = Array.from({ length }, (_, index) => ({ index, text: 'a"\n' }));
  const wrap = (list: Iterable<unknown>) => ({ flag: true, data: { list, nothing: null, empty: {} } });
  const app = new Hono<ApiEnv>().get("/", (c) => streamJson(c, wrap(items.values())));
  const response = await app.request("/", {}, { request: {} });
  expect(await response.text()).toBe(JSON.stringify(wrap(items)));
});

test.each([
  [0, 500, 0],
  [1, 200, 1],
])("a stream that fails after %i parts has status %i, and breaks %i connections", async (count, status, broken) => {
  using _quiet = vi.spyOn(console, "error").mockImplementation(() => {});
  async function* parts() {
    yield* Array(count).fill("part");
    throw new Error("failed");
  }
  const destroy = vi.fn();
  const app = new Hono<ApiEnv>().get("/", (c) => streamText(c, parts()));
  const response = await app.request("/", {}, { request: {}, outgoing: { destroy } });
  await response.text();
  expect([response.status, destroy.mock.calls.length]).toEqual([status, broken]);
});
