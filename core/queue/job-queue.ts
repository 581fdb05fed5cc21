import { type JobsOptions, UnrecoverableError } from "bullmq";
import { describeError, UserError } from "../errors.ts";
import type { Logger } from "../log.ts";
import { type Job, type JobOf, jobId, jobSchema, type WireJob } from "./jobs.ts";
import { Lanes, type QueueOptions } from "./lanes.ts";

export type IndexJob = Exclude<Job, { type: "era" }>;

/** Replaying takes a state transition, which workers do not have, so those jobs wait in a lane of their own. */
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

/** About 15 seconds in all. A job that has failed them all stays in the queue until it is retried. */
const JOB_OPTIONS: JobsOptions = { attempts: 7, backoff: { type: "exponential", delay: 250 }, removeOnComplete: true };

/**
 * The jobs of a killed process go to another after this long. A slow one may lose a job too, but running one twice
 * is harmless. A replayer is busy for longer at a stretch.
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
   * A job that is in the queue already is not added again.
   * One by one, since on Postgres `addBulk` makes two temporary tables a call, which costs more than indexing a block.
   */
  async add(jobs: readonly Job[]): Promise<void> {
    for (const job of jobs) {
      const data = jobSchema.encode(job);
      await this.#lanes.use(laneOf(job.type), (queue) => queue.add(job.type, data, { jobId: jobId(job) }));
    }
  }

  /** For a job that has failed. The queue's copy has the same id, but another version may have made it. */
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

  /** Gives the jobs that have used up their attempts another. Returns how many there were. */
  retryFailed(): Promise<number> {
    return this.#lanes.use("index", async (queue) => {
      const count = await queue.getFailedCount();
      if (count > 0) await queue.retryJobs({ state: "failed" });
      return count;
    });
  }

  /** Era jobs belong to one run of `import`, which reports their failures. The next run orders its own. */
  clearReplays(): Promise<void> {
    return this.#lanes.use("replay", async (queue) => {
      await queue.drain(true);
      await queue.clean(0, 0, "failed");
    });
  }

  async consume<L extends Lane>(lane: L, { concurrency, run, onFailure }: Consumer<LaneJobs[L]>): Promise<void> {
    const process = async ({ id, data }: { id?: string; data: WireJob }) => {
      const job = decodeJob(data);
      // Left in the queue, it would keep out the job of the same id that its sender makes anew.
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

/** Takes a job's type, or its id, which begins with that. */
function laneOf(name: string): Lane {
  return name.startsWith("era") ? "replay" : "index";
}
