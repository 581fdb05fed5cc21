import { z } from "zod";
import { fromHex } from "../bytes.ts";
import type { Queries } from "../db/client.ts";
import { count, root as word } from "../queue/codecs.ts";

const hex = z.string().regex(/^0x[0-9a-f]*$/);

const log = z.object({
  block: count,
  logIndex: count,
  transactionHash: word,
  topics: z.array(word),
  data: hex,
  /** What the contract says of a header whose log does not. */
  proposer: hex.optional(),
});
export type ManagerLog = z.infer<typeof log>;

const checkpoint = z.object({ block: count, hash: word });
export type LogCheckpoint = z.infer<typeof checkpoint>;

/** Replaces all that is indexed from `firstBlock` on. It has no effect unless the index is at `version`. */
const logsJob = z.object({
  type: z.literal("shard_logs"),
  version: count,
  firstBlock: count,
  last: checkpoint,
  /** Others of the range's blocks. */
  checkpoints: z.array(checkpoint),
  /** In the chain's order. */
  logs: z.array(log),
});
export type LogsJob = z.infer<typeof logsJob>;

/** Checks a body that is in `collation_bodies` already. */
const bodyJob = z.object({ type: z.literal("shard_body"), digest: word });
export type BodyJob = z.infer<typeof bodyJob>;

export const shardJobs = [logsJob, bodyJob] as const;
export type ShardJob = LogsJob | BodyJob;

export function shardJobId(job: ShardJob): string {
  return job.type === "shard_body" ? `${job.type}-${job.digest}` : `${job.type}-${job.version}-${job.last.hash}`;
}

/** Whether running the job would change nothing. */
export async function isShardJobDone(db: Queries, job: ShardJob): Promise<boolean> {
  const outstanding =
    job.type === "shard_logs"
      ? db.shardManager.count({ where: { version: job.version } })
      : db.collationBody.count({ where: { digest: fromHex(job.digest), blobCount: null } });
  return (await outstanding) === 0;
}
