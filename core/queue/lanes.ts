import { setTimeout as sleep } from "node:timers/promises";
import { type IQueueBackend, type JobsOptions, Queue, Worker, type WorkerOptions } from "bullmq";
import { describeError } from "../errors.ts";
import type { Logger } from "../log.ts";
import type { Backend } from "./backend.ts";
import { postgresBackend } from "./postgres-backend.ts";
import { redisBackend } from "./redis-backend.ts";

export interface QueueOptions {
  databaseUrl: string;
  /** Without it the queue lives in Postgres. */
  redisUrl?: string | undefined;
  indexId: string;
}

type AnyQueue<Data> = Queue<Data, void, string, Data, void, string, IQueueBackend, object>;

const FETCH_RETRY_MS = 1000;

/** One index's BullMQ queues, on either backend. */
export class Lanes<Lane extends string, Data> {
  readonly #indexId: string;
  readonly #jobOptions: JobsOptions;
  readonly #backend: Backend;
  readonly #queues = new Map<Lane, AnyQueue<Data>>();
  readonly #log: Logger;
  readonly #workers: { close(): Promise<void> }[] = [];

  constructor({ databaseUrl, redisUrl, indexId }: QueueOptions, jobOptions: JobsOptions, log: Logger) {
    this.#indexId = indexId;
    this.#jobOptions = jobOptions;
    this.#log = log;
    this.#backend = redisUrl ? redisBackend(redisUrl, this.#logError) : postgresBackend(databaseUrl);
  }

  async use<T>(lane: Lane, ask: (queue: AnyQueue<Data>) => Promise<T>): Promise<T> {
    try {
      return await ask(await this.#open(lane));
    } catch (error) {
      throw this.#backend.wrapError?.(error) ?? error;
    }
  }

  async #open(lane: Lane): Promise<AnyQueue<Data>> {
    await this.#backend.prepare();
    let queue = this.#queues.get(lane);
    if (!queue) {
      const options = { connection: this.#backend.senderConnection, defaultJobOptions: this.#jobOptions };
      queue = new Queue(`slotwatch-${lane}-${this.#indexId}`, options, this.#backend.factory) as AnyQueue<Data>;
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
    const name = await this.use(lane, async ({ name }) => name);
    const all = {
      ...options,
      connection: this.#backend.workerConnection(),
      autorun: false,
      stalledInterval: options.lockDuration / 4,
      runRetryDelay: FETCH_RETRY_MS,
      maxStalledCount: 100,
    };
    const worker = new Worker<Data, void, string, IQueueBackend, number, object>(
      name,
      process,
      all,
      pausingAfterFailure(this.#backend.factory),
    );
    try {
      await worker.on("error", this.#logError).waitUntilReady();
    } catch (error) {
      // A worker whose first connection failed would loop on that same error for ever, without a pause.
      await worker.close(true);
      throw error;
    }
    this.#workers.push(worker);
    worker.run().catch(this.#logError);
    return worker;
  }

  /** Waits for the running jobs. */
  async close(): Promise<void> {
    await Promise.all(this.#workers.map((worker) => worker.close()));
    await Promise.all([...this.#queues.values()].map((queue) => queue.close()));
    this.#backend.close?.();
  }

  /** Debug level only: BullMQ reports every attempt to reconnect, and the queue's callers log an outage once. */
  readonly #logError = (error: Error) => this.#log.debug(`queue: ${describeError(error)}`);
}

/** BullMQ pauses only after a refused connection. After any other failure to fetch a job it would ask again at once. */
function pausingAfterFailure(factory: Backend["factory"]): Backend["factory"] {
  return (...options) => {
    const backend = factory(...options);
    const moveToActive = backend.moveToActive.bind(backend);
    backend.moveToActive = (...args) =>
      moveToActive(...args).catch(async (error) => {
        await sleep(FETCH_RETRY_MS);
        throw error;
      });
    return backend;
  };
}
