import { fromHex, type Hex, toHex } from "../../core/bytes.ts";
import type { Queries } from "../../core/db/client.ts";
import { epochWhere } from "../../core/index/canonical.ts";
import { covers } from "../../core/index/coverage.ts";
import { type IndexView, loadView } from "../../core/index/view.ts";
import type { Job } from "../../core/queue/jobs.ts";
import { isShardJobDone } from "../../core/shards/jobs.ts";

export type NodeJob = Exclude<Job, { type: "rollup" | "retention" }>;

/** The jobs whose effect is visible in Postgres. A job's state in the queue is not trusted for this. */
export async function findConfirmed(db: Queries, jobs: readonly NodeJob[]): Promise<NodeJob[]> {
  const roots = jobs.flatMap((job) => (job.type === "block" ? [fromHex(job.root)] : []));
  const where = { root: { in: roots }, signature: { not: null } };
  const blocks =
    roots.length === 0 ? [] : await db.block.findMany({ where, select: { root: true, attestationsReward: true } });
  const hasFacts = new Map(blocks.map(({ root, attestationsReward }) => [toHex(root), attestationsReward !== null]));

  const payloads = await findPayloads(db, jobs);

  let view: Promise<IndexView | null> | undefined;
  const confirmed: NodeJob[] = [];
  for (const job of jobs) {
    let isDone: boolean;
    if (job.type === "block") isDone = job.facts ? hasFacts.get(job.root) === true : hasFacts.has(job.root);
    else if (job.type === "payload") isDone = payloads.has(job.root);
    else if (job.type === "epoch" || job.type === "anchor" || job.type === "registry")
      isDone = await isWritten(db, job);
    else if (job.type === "shard_logs" || job.type === "shard_body") isDone = await isShardJobDone(db, job);
    else {
      view ??= loadView(db);
      const loaded = await view;
      isDone = loaded !== null && isVisible(loaded, job);
    }
    if (isDone) confirmed.push(job);
  }
  return confirmed;
}

async function findPayloads(db: Queries, jobs: readonly NodeJob[]): Promise<Set<Hex>> {
  const roots = jobs.flatMap((job) => (job.type === "payload" ? [fromHex(job.root)] : []));
  if (roots.length === 0) return new Set();
  const rows = await db.$queryRaw<{ block_root: Uint8Array }[]>`
    SELECT block_root FROM execution_payloads WHERE block_root = ANY(${roots}::bytea[])
    UNION ALL SELECT block_root FROM pending_payloads WHERE block_root = ANY(${roots}::bytea[])`;
  return new Set(rows.map(({ block_root }) => toHex(block_root)));
}

async function isWritten(db: Queries, job: Extract<Job, { type: "epoch" | "anchor" | "registry" }>): Promise<boolean> {
  if (job.type === "registry") {
    const where = { validator: job.validators.indices[0] ?? 0, epoch: epochWhere(job.anchor, { anchor: true }) };
    return (await db.validatorVersion.count({ where })) > 0;
  }
  const complete =
    job.type === "epoch" && job.settlement.inclusionsKnown ? { openedBy: { inclusionsKnown: true } } : {};
  return (
    (await db.epoch.count({ where: { ...epochWhere(job.opening, { anchor: job.type === "anchor" }), ...complete } })) >
    0
  );
}

export function isVisible(
  { head, coverage }: Pick<IndexView, "head" | "coverage">,
  job: Extract<Job, { type: "head" | "adopt" | "segment" | "era" }>,
): boolean {
  switch (job.type) {
    case "head":
      return head.sequence >= job.sequence;
    case "adopt":
      return covers(coverage.rewards, job.slot);
    case "segment":
      return covers(
        job.replay ? coverage.rewards : coverage.blocks,
        job.replay?.since ?? job.firstSlot,
        Math.min(job.lastSlot, head.slot),
      );
    case "era":
      return covers(
        job.previous ? coverage.rewards : coverage.blocks,
        job.firstSlot,
        Math.min(job.lastSlot, head.slot),
      );
  }
}
