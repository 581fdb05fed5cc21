import { setImmediate } from "node:timers/promises";
import { expect, test } from "vitest";
import { coalesce } from "./coalesce.ts";

test("callers during a run share one later run, and a failure reaches only its own callers", async () => {
  const runs = [];
  const run = coalesce(() => {
    runs.push(Promise.withResolvers());
    return runs.at(-1).promise;
  });
  const first = run();
  await setImmediate();
  const waiting = [run(), run()];
  await setImmediate();
  expect(runs).toHaveLength(1);

  runs[0].reject(new Error("down"));
  await expect(first).rejects.toThrow("down");
  await setImmediate();
  runs[1].resolve();
  await Promise.all(waiting);
  expect(runs).toHaveLength(2);
});
