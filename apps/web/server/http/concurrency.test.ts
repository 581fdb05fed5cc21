import { setImmediate as settle } from "node:timers/promises";
import { expect, test } from "vitest";
import { limitPerClient } from "./concurrency.ts";

test("a client's requests wait for its own alone, in order, and a failure frees its place", async () => {
  const limit = limitPerClient(2);
  const started = new Map();
  const run = (client: string, name: string) =>
    limit(client, () => new Promise((resolve, reject) => started.set(name, { resolve, reject }))).catch(() => {});
  for (const name of ["a1", "a2", "a3", "a4", "b1"]) run(name.charAt(0), name);
  await settle();
  expect([...started.keys()]).toEqual(["a1", "a2", "b1"]);

  started.get("a2").reject(new Error("failed"));
  await settle();
  expect([...started.keys()]).toEqual(["a1", "a2", "b1", "a3"]);
});
