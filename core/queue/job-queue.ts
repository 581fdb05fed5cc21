import {
  type BackendFactory,
  createPostgresBackend,
  createRedisBackend,
  type IQueueBackend,
  type JobsOptions,
  Queue,
  UnrecoverableError,
  Worker,
} from "bullmq";
import { Redis } from "ioredis";
import { QuietClient } from "../db/quiet-client.ts";
import { describeError, UserError } from "../errors.ts";
import type { Logger } from "../log.ts";
import { type Job, type JobOf, jobId, jobSchema, type WireJob } from "./jobs.ts";

export interface QueueOptions {
  databaseUrl: string;
  /** Without it the queue lives in Postgres. */
  redisUrl?: string | undefined;
  indexId: string;
}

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

const REDIS_TIMEOUT_MS = 5000;

type AnyQueue = Queue<WireJob, void, string, WireJob, void, string, IQueueBackend, object>;

/** BullMQ on either backend, behind the few operations that slotwatch uses. */
export class JobQueue implements AsyncDisposable {
  readonly #indexId: string;
  readonly #connect: (options: { commandTimeout?: number }) => object;
  readonly #connection: object;
  readonly #redisClients: Redis[] = [];
  readonly #backend: BackendFactory<IQueueBackend, object>;
  readonly #lanes = new Map<Lane, AnyQueue>();
  readonly #log: Logger;
  readonly #workers: { close(): Promise<void> }[] = [];

  constructor({ databaseUrl, redisUrl, indexId }: QueueOptions, log: Logger) {
    this.#indexId = indexId;
    this.#log = log;
    const postgres = { connectionString: databaseUrl, max: 4, migrate: true, Client: QuietClient };
    this.#connect = (options) => {
      if (!redisUrl) return postgres;
      const redis = new Redis(redisUrl, { maxRetriesPerRequest: null, ...options }).on("error", this.#logError);
      this.#redisClients.push(redis);
      return redis;
    };
    // A worker may wait for Redis for ever. Whoever sends or asks has to hear that it is gone.
    this.#connection = this.#connect({ commandTimeout: REDIS_TIMEOUT_MS });
    this.#backend = (redisUrl ? createRedisBackend : createPostgresBackend) as BackendFactory<IQueueBackend, object>;
  }

  /** A job that is in the queue already is not added again. */
  async add(jobs: readonly Job[]): Promise<void> {
    for (const [lane, group] of Map.groupBy(jobs, ({ type }) => laneOf(type))) {
      const bulk = group.map((job) => ({ name: job.type, data: jobSchema.encode(job), opts: { jobId: jobId(job) } }));
      await (await this.#lane(lane)).addBulk(bulk);
    }
  }

  /** The index jobs that are waiting, running, or about to be tried again. */
  async depth(): Promise<number> {
    return (await this.#lane("index")).getJobCountByTypes("waiting", "active", "delayed");
  }

  async stateOf(id: string): Promise<JobState> {
    const queue = await this.#lane(laneOf(id));
    const state = await queue.getJobState(id);
    if (state !== "failed") return { is: state === "unknown" || state === "completed" ? "absent" : "queued" };
    return { is: "failed", reason: (await queue.getJob(id))?.failedReason ?? "unknown" };
  }

  /** Gives the jobs that have used up their attempts another. Returns how many there were. */
  async retryFailed(): Promise<number> {
    const queue = await this.#lane("index");
    const count = await queue.getFailedCount();
    if (count > 0) await queue.retryJobs({ state: "failed" });
    return count;
  }

  /** Era jobs belong to one run of `import`, which reports their failures. The next run orders its own. */
  async clearReplays(): Promise<void> {
    const queue = await this.#lane("replay");
    await queue.drain(true);
    await queue.clean(0, 0, "failed");
  }

  async consume<L extends Lane>(lane: L, { concurrency, run, onFailure }: Consumer<LaneJobs[L]>): Promise<void> {
    const { name } = await this.#lane(lane);
    const process = ({ data }: { data: WireJob }) =>
      run(jobSchema.decode(data) as LaneJobs[L]).catch((error) => {
        // Bad input does not get better by being tried again.
        throw error instanceof UserError ? new UnrecoverableError(error.message) : new Error(describeError(error));
      });
    const options = {
      connection: this.#connect({}),
      concurrency,
      lockDuration: LOCK_MS[lane],
      stalledInterval: LOCK_MS[lane] / 4,
      runRetryDelay: 1000,
      maxStalledCount: 100,
    };
    const worker = new Worker<WireJob, void, string, IQueueBackend, number, object>(
      name,
      process,
      options,
      this.#backend,
    );
    worker.on("error", this.#logError);
    worker.on("failed", (job, error) => onFailure({ id: job?.id ?? "unknown", reason: error.message }));
    this.#workers.push(worker);
  }

  /** Waits for the running jobs. */
  async [Symbol.asyncDispose](): Promise<void> {
    await Promise.all(this.#workers.map((worker) => worker.close()));
    await Promise.all([...this.#lanes.values()].map((queue) => queue.close()));
    for (const redis of this.#redisClients) redis.disconnect();
  }

  async #lane(lane: Lane): Promise<AnyQueue> {
    let queue = this.#lanes.get(lane);
    if (!queue) {
      const options = { connection: this.#connection, defaultJobOptions: JOB_OPTIONS };
      queue = new Queue(`slotwatch-${lane}-${this.#indexId}`, options, this.#backend).on(
        "error",
        this.#logError,
      ) as AnyQueue;
      this.#lanes.set(lane, queue);
    }
    try {
      await queue.waitUntilReady();
      return queue;
    } catch (error) {
      // BullMQ remembers a failed first connection for good, so the next call starts over.
      this.#lanes.delete(lane);
      await queue.close().catch(this.#logError);
      throw error;
    }
  }

  /** BullMQ reconnects by itself and reports every attempt. Whoever waits on the queue says it once. */
  readonly #logError = (error: Error) => this.#log.debug(`queue: ${describeError(error)}`);
}

/** Takes a job's type, or its id, which begins with that. */
function laneOf(name: string): Lane {
  return name.startsWith("era") ? "replay" : "index";
}
