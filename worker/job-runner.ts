import { fromHex } from "../core/bytes.ts";
import { loadView } from "../core/index/view.ts";
import type { Job } from "../core/queue/jobs.ts";
import { advance } from "./canonical/advance.ts";
import { coalesce } from "./coalesce.ts";
import type { WorkerContext } from "./context.ts";
import { daysToRollUp, rollUp } from "./rollup.ts";
import { writeAnchor, writeRegistry } from "./write/write-anchor.ts";
import { writeBlock } from "./write/write-block.ts";
import { writeEpoch } from "./write/write-epoch.ts";

/** What a worker does with a job. `enqueue` takes the follow-up jobs, which any worker may run. */
export function createJobRunner(context: WorkerContext, enqueue: (jobs: Job[]) => Promise<void>) {
  let rollupsCheckedAt = -1;
  const publish = coalesce(async () => {
    const head = await advance(context);
    const view = head && head.finalizedEpoch > rollupsCheckedAt ? await loadView(context.db) : null;
    if (!view) return;
    await enqueue((await daysToRollUp(view)).map((day) => ({ type: "rollup", day })));
    rollupsCheckedAt = view.head.finalizedEpoch;
  });
  return async (job: Job): Promise<void> => {
    await write(context, job);
    await publish();
  };
}

async function write(context: WorkerContext, job: Job): Promise<void> {
  switch (job.type) {
    case "block":
      return writeBlock(context, job);
    case "epoch":
      return writeEpoch(context, job);
    case "anchor":
      return writeAnchor(context, job);
    case "registry":
      return writeRegistry(context, job);
    case "rollup":
      return rollUp(context, job.day);
    case "head": {
      const { type: _, root, ...head } = job;
      await context.db.pendingHead.createMany({ data: { ...head, root: fromHex(root) }, skipDuplicates: true });
    }
  }
}
