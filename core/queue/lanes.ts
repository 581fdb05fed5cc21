import {
  type BackendFactory,
  createPostgresBackend,
  createRedisBackend,
  type IQueueBackend,
  type JobsOptions,
  Queue,
  Worker,
  type WorkerOptions,
} from "bullmq";
import { Redis } from "ioredis";
import { QuietClient } from "../db/quiet-client.ts";
import { describeError } from "../errors.ts";
import type { Logger } from "../log.ts";

export interface QueueOptions {
  databaseUrl: string;
  /** Without it the queue lives in Postgres. */
  redisUrl?: string | undefined;
  indexId: string;
}

const REDIS_TIMEOUT_MS = 5000;

type AnyQueue<Data> = Queue<Data, void, string, Data, void, string, IQueueBackend, object>;

/** One index's BullMQ queues, on either backend. */
export class Lanes<Lane extends string, Data> {
  readonly #indexId: string;
  readonly #jobOptions: JobsOptions;
  readonly #connect: (options: { commandTimeout?: number }) => object;
  readonly #connection: object;
  readonly #redisClients: Redis[] = [];
  readonly #backend: BackendFactory<IQueueBackend, object>;
  readonly #queues = new Map<Lane, AnyQueue<Data>>();
  readonly #log: Logger;
  readonly #workers: { close(): Promise<void> }[] = [];

  constructor({ databaseUrl, redisUrl, indexId }: QueueOptions, jobOptions: JobsOptions, log: Logger) {
    this.#indexId = indexId;
    this.#jobOptions = jobOptions;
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

  async open(lane: Lane): Promise<AnyQueue<Data>> {
    let queue = this.#queues.get(lane);
    if (!queue) {
      const options = { connection: this.#connection, defaultJobOptions: this.#jobOptions };
      queue = new Queue(`slotwatch-${lane}-${this.#indexId}`, options, this.#backend) as AnyQueue<Data>;
      this.#queues.set(lane, queue.on("error", this.#logError));
    }
    try {
      await queue.waitUntilReady();
      return queue;
    } catch (error) {
      // BullMQ remembers a failed first connection for good, so the next call starts over.
      this.#queues.delete(lane);
      await queue.close().catch(this.#logError);
      throw error;
    }
  }

  async work(
    lane: Lane,
    process: (job: { data: Data }) => Promise<void>,
    options: Pick<WorkerOptions, "concurrency" | "settings"> & { lockDuration: number },
  ) {
    const { name } = await this.open(lane);
    const all = {
      ...options,
      connection: this.#connect({}),
      stalledInterval: options.lockDuration / 4,
      runRetryDelay: 1000,
      maxStalledCount: 100,
    };
    const worker = new Worker<Data, void, string, IQueueBackend, number, object>(name, process, all, this.#backend);
    this.#workers.push(worker.on("error", this.#logError));
    return worker;
  }

  /** Waits for the running jobs. */
  async close(): Promise<void> {
    await Promise.all(this.#workers.map((worker) => worker.close()));
    await Promise.all([...this.#queues.values()].map((queue) => queue.close()));
    for (const redis of this.#redisClients) redis.disconnect();
  }

  /** BullMQ reconnects by itself and reports every attempt. Whoever waits on the queue says it once. */
  readonly #logError = (error: Error) => this.#log.debug(`queue: ${describeError(error)}`);
}
