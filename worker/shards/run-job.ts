import type { Database } from "../../core/db/client.ts";
import type { ShardJob } from "../../core/shards/jobs.ts";
import { applyLogs } from "./apply-logs.ts";
import { checkBody } from "./check-body.ts";

export function runShardJob(db: Database, job: ShardJob): Promise<void> {
  return job.type === "shard_logs" ? applyLogs(db, job) : checkBody(db, job);
}
