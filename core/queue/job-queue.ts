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

  constructor(options: QueueOptions, log: Logger) {
    this.#lanes = new Lanes(options, JOB_OPTIONS, log);
  }

  /**
   * A job that is in the queue already is not added again.
   * One by one, since on Postgres `addBulk` makes two temporary tables a call, which costs more than indexing a block.
   */
  async add(jobs: readonly Job[]): Promise<void> {
    for (const job of jobs) {
      await (await this.#lanes.open(laneOf(job.type))).add(job.type, jobSchema.encode(job), { jobId: jobId(job) });
    }
  }

  /** The index jobs that are waiting, running, or about to be tried again. */
  async depth(): Promise<number> {
    return (await this.#lanes.open("index")).getJobCountByTypes("waiting", "active", "delayed");
  }

  async stateOf(id: string): Promise<JobState> {
    const queue = await this.#lanes.open(laneOf(id));
    const state = await queue.getJobState(id);
    if (state !== "failed") return { is: state === "unknown" || state === "completed" ? "absent" : "queued" };
    return { is: "failed", reason: (await queue.getJob(id))?.failedReason ?? "unknown" };
  }

  /** Gives the jobs that have used up their attempts another. Returns how many there were. */
  async retryFailed(): Promise<number> {
    const queue = await this.#lanes.open("index");
    const count = await queue.getFailedCount();
    if (count > 0) await queue.retryJobs({ state: "failed" });
    return count;
  }

  /** Era jobs belong to one run of `import`, which reports their failures. The next run orders its own. */
  async clearReplays(): Promise<void> {
    const queue = await this.#lanes.open("replay");
    await queue.drain(true);
    await queue.clean(0, 0, "failed");
  }

  async consume<L extends Lane>(lane: L, { concurrency, run, onFailure }: Consumer<LaneJobs[L]>): Promise<void> {
    const process = ({ data }: { data: WireJob }) =>
      run(jobSchema.decode(data) as LaneJobs[L]).catch((error) => {
        // Bad input does not get better by being tried again.
        throw error instanceof UserError ? new UnrecoverableError(error.message) : new Error(describeError(error));
      });
    const worker = await this.#lanes.work(lane, process, { concurrency, lockDuration: LOCK_MS[lane] });
    worker.on("failed", (job, error) => onFailure({ id: job?.id ?? "unknown", reason: error.message }));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#lanes.close();
  }
}

/** Takes a job's type, or its id, which begins with that. */
function laneOf(name: string): Lane {
  return name.startsWith("era") ? "replay" : "index";
}
