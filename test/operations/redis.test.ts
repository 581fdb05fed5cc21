import { expect, test } from "vitest";
import { JobQueue } from "../../core/queue/job-queue.ts";
import { SILENT } from "../support/pipeline.ts";
import { LACKS_REDIS, startRedis } from "../support/redis.ts";
import { waitFor } from "../support/slotwatch.ts";

test.skipIf(LACKS_REDIS)("with redis-server: what could not be sent in an outage is not kept for later", async () => {
  await using redis = await startRedis();
  await using queue = new JobQueue({ databaseUrl: "", redisUrl: redis.url, indexId: "test" }, SILENT);
  const add = (day) => queue.add([{ type: "rollup", day }]);
  await add(0);

  // Redis stops listening and drops the queue's connection, but keeps ours.
  const { port } = new URL(redis.url);
  await redis.client.config("SET", "port", 0);
  await redis.client.client("KILL", "TYPE", "normal", "SKIPME", "yes");
  await waitFor("the queue to notice", async () => /does not answer/.test(await queue.depth().catch(String)));
  await expect(add(1)).rejects.toThrow(/^Redis does not answer: .*ECONNREFUSED/);

  await redis.client.config("SET", "port", port);
  await waitFor("the queue to be back", () => queue.depth().catch(() => false));
  await add(2);
  expect(await queue.depth()).toBe(2);
});
