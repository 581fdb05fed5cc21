import { type JobsOptions, UnrecoverableError } from "bullmq";
import { describeError, UserError } from "../errors.ts";
import type { Logger } from "../log.ts";
import { type Job, type JobOf, jobId, jobSchema, type WireJob } from "./jobs.ts";
import { Lanes, type QueueOptions } from "./lanes.ts";

export type IndexJob = Exclude<Job, { type: "era" }>;

/** The jobs of each lane, or BullMQ queue. Era jobs have their own, as only replayers run the state transition. */
interface LaneJobs {
  index: IndexJob;
  replay: JobOf<"era">;
}
type Lane = keyof LaneJobs;

export type JobState = { is: "absent" } | { is: "queued" } | { is: "failed"; reason: string };

export interface Consumer<Taken> {
  concurrency: number;
  run(job: Taken): Promise<void>;
  onFailure(failure: { id: string; reason: string }): void;
}

/** The attempts span about 15 seconds. A job that fails them all stays in the queue until it is retried. */
const JOB_OPTIONS: JobsOptions = { attempts: 7, backoff: { type: "exponential", delay: 250 }, removeOnComplete: true };

/**
 * How long a job stays locked to a consumer that has gone silent, before another consumer takes it. A slow consumer may
 * lose a job too, which is harmless, as jobs are idempotent. A replayer blocks its event loop for longer.
 */
const LOCK_MS: Record<Lane, number> = { index: 8000, replay: 30_000 };

/** The pipeline's jobs, behind the few operations that slotwatch uses. */
export class JobQueue implements AsyncDisposable {
  readonly #lanes: Lanes<Lane, WireJob>;
  readonly #log: Logger;

  constructor(options: QueueOptions, log: Logger) {
    this.#lanes = new Lanes(options, JOB_OPTIONS, log);
    this.#log = log;
  }

  /**
   * A job that is already queued is not added again. Jobs are added one by one, since on Postgres `addBulk` creates two
   * temporary tables per call, which costs more than indexing a block.
   */
  async add(jobs: readonly Job[]): Promise<void> {
    for (const job of jobs) {
      const data = jobSchema.encode(job);
      await this.#lanes.use(laneOf(job.type), (queue) => queue.add(job.type, data, { jobId: jobId(job) }));
    }
  }

  /** Replaces a failed job. The queued copy has the same id, but another version of slotwatch may have made it. */
  async replace(job: Job): Promise<void> {
    await this.#lanes.use(laneOf(job.type), (queue) => queue.remove(jobId(job)));
    await this.add([job]);
  }

  /** The index jobs that are waiting, running, or about to be tried again. */
  depth(): Promise<number> {
    return this.#lanes.use("index", (queue) => queue.getJobCountByTypes("waiting", "active", "delayed"));
  }

  stateOf(id: string): Promise<JobState> {
    return this.#lanes.use(laneOf(id), async (queue): Promise<JobState> => {
      const state = await queue.getJobState(id);
      if (state !== "failed") return { is: state === "unknown" || state === "completed" ? "absent" : "queued" };
      return { is: "failed", reason: (await queue.getJob(id))?.failedReason ?? "unknown" };
    });
  }

  /** The index jobs that have used up their attempts. */
  failedCount(): Promise<number> {
    return this.#lanes.use("index", (queue) => queue.getFailedCount());
  }

  /** Queues again the index jobs that have used up their attempts. Returns how many there were. */
  retryFailed(): Promise<number> {
    return this.#lanes.use("index", async (queue) => {
      const count = await queue.getFailedCount();
      if (count > 0) await queue.retryJobs({ state: "failed" });
      return count;
    });
  }

  /** Drops waiting and failed era jobs. They belong to an earlier run of `import`, and each run queues its own. */
  clearReplays(): Promise<void> {
    return this.#lanes.use("replay", async (queue) => {
      await queue.drain(true);
      await queue.clean(0, 0, "failed");
    });
  }

  async consume<L extends Lane>(lane: L, { concurrency, run, onFailure }: Consumer<LaneJobs[L]>): Promise<void> {
    const process = async ({ id, data }: { id?: string; data: WireJob }) => {
      const job = decodeJob(data);
      // Completed and not failed: while the job stays queued, its id blocks the new copy that the sender makes.
      if (!job) return this.#log.warn(`dropping job ${id}, which is in another version's format; it is sent again`);
      await run(job as LaneJobs[L]).catch((error) => {
        // Bad input does not get better by being tried again.
        throw error instanceof UserError ? new UnrecoverableError(error.message) : new Error(describeError(error));
      });
    };
    const worker = await this.#lanes.work(lane, process, { concurrency, lockDuration: LOCK_MS[lane] });
    worker.on("failed", (job, error) => onFailure({ id: job?.id ?? "unknown", reason: error.message }));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#lanes.close();
  }
}

function decodeJob(data: WireJob): Job | null {
  try {
    return jobSchema.decode(data);
  } catch {
    return null;
  }
}

/** `name` is a job's type, or a job id, which begins with the type. */
function laneOf(name: string): Lane {
  return name.startsWith("era") ? "replay" : "index";
}
