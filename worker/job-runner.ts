import { fromHex } from "../core/bytes.ts";
import { loadView } from "../core/index/view.ts";
import { timeStage } from "../core/metrics.ts";
import type { IndexJob } from "../core/queue/job-queue.ts";
import { adoptAnchor } from "./canonical/adopt-anchor.ts";
import { advance } from "./canonical/advance.ts";
import { applySegment } from "./canonical/apply-segment.ts";
import { coalesce } from "./coalesce.ts";
import type { WorkerContext } from "./context.ts";
import { dropOldDetail, dueHorizon } from "./retention.ts";
import { rollUp } from "./rollup.ts";
import { daysToRollUp } from "./rollup-schedule.ts";
import { writeAnchor, writeRegistry } from "./write/write-anchor.ts";
import { writeBlock } from "./write/write-block.ts";
import { writeEpoch } from "./write/write-epoch.ts";
import { writePayload } from "./write/write-payload.ts";

/** What a worker does with a job. `enqueue` takes the follow-up jobs, which any worker may run. */
export function createJobRunner(context: WorkerContext, enqueue: (jobs: IndexJob[]) => Promise<void>) {
  const orderUpkeep = async () => {
    const view = await loadView(context.db);
    if (!view) return;
    await enqueue((await daysToRollUp(view)).map((day) => ({ type: "rollup", day })));
    if ((await dueHorizon(view)) !== null) await enqueue([{ type: "retention" }]);
  };
  let upkeepEpoch = -1;
  const publish = coalesce(async () => {
    const head = await timeStage("advance_head", () => advance(context));
    if (!head || head.finalizedEpoch <= upkeepEpoch) return;
    await orderUpkeep();
    upkeepEpoch = head.finalizedEpoch;
  });
  return async (job: IndexJob): Promise<void> => {
    await timeStage(`${job.type}_job`, () => write(context, job));
    await publish();
    if (job.type === "rollup" || (job.type === "segment" && job.replay)) await orderUpkeep();
  };
}

async function write(context: WorkerContext, job: IndexJob): Promise<void> {
  switch (job.type) {
    case "block":
      return writeBlock(context, job);
    case "payload":
      return writePayload(context, job);
    case "epoch":
      return writeEpoch(context, job);
    case "anchor":
      return writeAnchor(context, job);
    case "registry":
      return writeRegistry(context, job);
    case "adopt":
      return adoptAnchor(context, job);
    case "segment":
      return applySegment(context, job);
    case "retention":
      return dropOldDetail(context);
    case "rollup":
      return rollUp(context, job.day);
    case "shard_logs":
    case "shard_body":
      return (await import("./shards/run-job.ts")).runShardJob(context.db, job);
    case "head": {
      const { type: _, root, ...head } = job;
      await context.db.pendingHead.createMany({ data: { ...head, root: fromHex(root) }, skipDuplicates: true });
    }
  }
}
