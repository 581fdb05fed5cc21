import { createLogger } from "../../../core/log.ts";
import { JobQueue } from "../../../core/queue/job-queue.ts";
import type { StorageFlags } from "../flags/storage.ts";
import { checkRedis } from "../servers.ts";
import { withCurrentDatabase } from "./attach.ts";

/** Says why jobs fail, and has those that gave up tried again at once. */
export function retryJobs(flags: StorageFlags): Promise<void> {
  return withCurrentDatabase(flags, async (db, { url }) => {
    if (flags.redisUrl) await checkRedis(flags.redisUrl);
    const chain = await db.chain.findFirst();
    const failing = await db.failingJob.findMany({ orderBy: { since: "asc" } });
    for (const { id, attempts, reason } of failing) console.log(`${id} failed ${attempts} times: ${reason}`);
    if (!chain || failing.length === 0) return console.log("No job is failing.");

    await using queue = new JobQueue(
      { databaseUrl: url, redisUrl: flags.redisUrl, indexId: chain.indexId },
      createLogger("retry", flags),
    );
    const states = await Promise.all(failing.map(({ id }) => queue.stateOf(id)));
    if (states.every(({ is }) => is === "absent")) {
      return console.log("The queue no longer has them. If slotwatch runs with --redis-url, pass that here too.");
    }
    await queue.retryFailed();
    console.log("They are queued to be tried again.");
  });
}
