import { Hono } from "hono";
import { expect, test } from "vitest";
import type { ApiEnv } from "./route.ts";
import { streamJson } from "./streaming.ts";

test.each([0, 1, 4096, 10_000])("encodes a lazy list of %i items as JSON.stringify does an array", async (length) => {
  const items = Array.from({ length }, (_, index) => ({ index, text: 'a"\n' }));
  const wrap = (list: Iterable<unknown>) => ({ flag: true, data: { list, nothing: null, empty: {} } });
  const app = new Hono<ApiEnv>().get("/", (c) => streamJson(c, wrap(items.values())));
  const response = await app.request("/", {}, { request: {} });
  expect(await response.text()).toBe(JSON.stringify(wrap(items)));
});
