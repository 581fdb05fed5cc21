import { openDatabase } from "../../core/db/client.ts";
import { describeError, UserError } from "../../core/errors.ts";
import { createLogger } from "../../core/log.ts";
import { JobQueue } from "../../core/queue/job-queue.ts";
import { DEFAULT_DATA_DIR, type StorageFlags } from "./flags.ts";
import { embeddedDatabaseUrl } from "./postgres/cluster.ts";
import { checkRedis } from "./servers.ts";

/** Works beside a running slotwatch: it says why jobs fail, and has those that gave up tried again at once. */
export async function retryJobs(flags: StorageFlags): Promise<void> {
  const dataDir = flags.dataDir || DEFAULT_DATA_DIR;
  const databaseUrl = flags.databaseUrl || embeddedDatabaseUrl(dataDir);
  if (!databaseUrl)
    throw new UserError(`no slotwatch runs in --data-dir ${dataDir}; its next start retries any failed jobs`);
  if (flags.redisUrl) await checkRedis(flags.redisUrl);

  const db = openDatabase(databaseUrl, { connections: 1 });
  const chain = await db.chain.findFirst().catch((error) => {
    throw new UserError(`cannot read the index: ${describeError(error)}`);
  });
  const failing = await db.failingJob.findMany({ orderBy: { since: "asc" } });
  for (const { id, attempts, reason } of failing) console.log(`${id} failed ${attempts} times: ${reason}`);
  if (!chain || failing.length === 0) return console.log("No job is failing.");

  await using queue = new JobQueue(
    { databaseUrl, redisUrl: flags.redisUrl, indexId: chain.indexId },
    createLogger("retry", flags),
  );
  const states = await Promise.all(failing.map(({ id }) => queue.stateOf(id)));
  if (states.every(({ is }) => is === "absent")) {
    return console.log("The queue no longer has them. If slotwatch runs with --redis-url, pass that here too.");
  }
  await queue.retryFailed();
  console.log("They are queued to be tried again.");
}
