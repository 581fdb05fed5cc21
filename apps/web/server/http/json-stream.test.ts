import { expect, test } from "vitest";
import { lazyJsonReply } from "./json-stream.ts";

test.each([0, 1, 4096, 10_000])("encodes a lazy list of %i items as JSON.stringify does an array", async (length) => {
  const items = Array.from({ length }, (_, index) => ({ index, text: 'a"\n' }));
  const wrap = (list: Iterable<unknown>) => ({ flag: true, data: { list, nothing: null, empty: {} } });
  expect(await new Response(lazyJsonReply(wrap(items.values())).body).text()).toBe(JSON.stringify(wrap(items)));
});
