import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { createLogger } from "../../core/log.ts";
import { IndexFeed } from "./index-feed.ts";

test("a drain waits for a job that is still on its way into the queue, and does not take it for lost", async () => {
  const stop = new AbortController();
  const added = [];
  const queue = { add: (jobs) => new Promise(() => added.push(...jobs)) };
  const log = createLogger("test", { logLevel: "silent", logFormat: "json" });
  const feed = new IndexFeed({ persistent: false }, { queue, log, signal: stop.signal });

  feed.send([{ type: "head", sequence: 1 }]);
  const drained = feed.drain().then(
    () => "drained",
    () => "stopped",
  );
  await sleep(30);
  stop.abort();
  expect([await drained, added.length]).toEqual(["stopped", 1]);
});
