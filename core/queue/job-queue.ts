import {
  type BackendFactory,
  createPostgresBackend,
  createRedisBackend,
  type IQueueBackend,
  type JobsOptions,
  Queue,
  Worker,
} from "bullmq";
import { Redis } from "ioredis";
import { describeError } from "../errors.ts";
import type { Logger } from "../log.ts";
import { type Job, jobId, jobSchema, type WireJob } from "./jobs.ts";

export interface QueueOptions {
  databaseUrl: string;
  /** Without it the queue lives in Postgres. */
  redisUrl?: string | undefined;
  indexId: string;
}

export interface JobFailure {
  id: string;
  reason: string;
}

/** About 15 seconds in all. A job that has failed them all stays in the queue until it is retried. */
const JOB_OPTIONS: JobsOptions = { attempts: 7, backoff: { type: "exponential", delay: 250 }, removeOnComplete: true };

/** The locks of a killed worker run out after this long, and its jobs go to another. Running a job twice is harmless. */
const LOCK_DURATION_MS = 10_000;

type AnyQueue = Queue<WireJob, void, string, WireJob, void, string, IQueueBackend, object>;

/** BullMQ on either backend, behind the few operations that slotwatch uses. */
export class JobQueue {
  readonly #name: string;
  readonly #connection: object;
  readonly #backend: BackendFactory<IQueueBackend, object>;
  readonly #queue: AnyQueue;
  readonly #log: Logger;
  readonly #workers: { close(): Promise<void> }[] = [];

  constructor({ databaseUrl, redisUrl, indexId }: QueueOptions, log: Logger) {
    this.#name = `slotwatch-${indexId}`;
    this.#log = log;
    this.#connection = redisUrl
      ? new Redis(redisUrl, { maxRetriesPerRequest: null }).on("error", this.#logError)
      : { connectionString: databaseUrl, max: 4, migrate: true };
    this.#backend = (redisUrl ? createRedisBackend : createPostgresBackend) as BackendFactory<IQueueBackend, object>;
    const options = { connection: this.#connection, defaultJobOptions: JOB_OPTIONS };
    this.#queue = new Queue(this.#name, options, this.#backend);
    this.#queue.on("error", this.#logError);
  }

  /** A job that is in the queue already is not added again. */
  async add(jobs: readonly Job[]): Promise<void> {
    if (jobs.length === 0) return;
    await this.#queue.addBulk(
      jobs.map((job) => ({ name: job.type, data: jobSchema.encode(job), opts: { jobId: jobId(job) } })),
    );
  }

  /** Jobs that are waiting, running, or about to be tried again. */
  depth(): Promise<number> {
    return this.#queue.getJobCountByTypes("waiting", "active", "delayed");
  }

  async firstFailure(): Promise<JobFailure | null> {
    const [job] = await this.#queue.getFailed(0, 0);
    return job ? { id: job.id ?? job.name, reason: job.failedReason ?? "unknown" } : null;
  }

  retryFailed(): Promise<void> {
    return this.#queue.retryJobs({ state: "failed" });
  }

  consume(concurrency: number, run: (job: Job) => Promise<void>): void {
    const worker = new Worker<WireJob, void, string, IQueueBackend, number, object>(
      this.#name,
      ({ data }) => run(jobSchema.decode(data)),
      {
        connection: this.#connection,
        concurrency,
        lockDuration: LOCK_DURATION_MS,
        stalledInterval: LOCK_DURATION_MS / 4,
        maxStalledCount: 100,
      },
      this.#backend,
    );
    worker.on("error", this.#logError);
    worker.on("failed", (job, error) =>
      this.#log.warn(`job ${job?.id} failed on attempt ${job?.attemptsMade}: ${describeError(error)}`),
    );
    this.#workers.push(worker);
  }

  /** Waits for the running jobs. */
  async close(): Promise<void> {
    await Promise.all(this.#workers.map((worker) => worker.close()));
    await this.#queue.close();
    if (this.#connection instanceof Redis) this.#connection.disconnect();
  }

  /** BullMQ reconnects by itself and reports every attempt. Whoever waits on the queue says it once. */
  readonly #logError = (error: Error) => this.#log.debug(`queue: ${describeError(error)}`);
}
