import { once } from "node:events";
import { createRedisBackend } from "bullmq";
import { Redis } from "ioredis";
import { describeError, isProgrammingError } from "../errors.ts";
import { RedisError } from "../storage-outage.ts";
import type { Backend } from "./backend.ts";

const TIMEOUT_MS = 5000;
/** Longer than BullMQ's blocking wait for a job, which is ten seconds at most. */
const WORKER_SILENCE_MS = 15_000;

/** ioredis's default backoff grows to five seconds, and indexing would wait that long after Redis is back. */
const retryStrategy = (attempts: number) => Math.min(1000, 100 * attempts);

/**
 * Two connections with opposite policies. The worker's waits for Redis for ever, and reconnects if it goes silent. The
 * sender's fails fast, so that callers learn of an outage.
 */
export function redisBackend(url: string, onError: (error: Error) => void): Backend {
  // Callers retry by themselves. ioredis would otherwise buffer every command, even after its timeout.
  const sender = new Redis(url, {
    retryStrategy,
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    commandTimeout: TIMEOUT_MS,
    socketTimeout: TIMEOUT_MS,
  }).on("error", onError);
  let worker: Redis | undefined;
  let connecting: Promise<void> | null = null;
  return {
    factory: createRedisBackend as Backend["factory"],
    senderConnection: sender,
    workerConnection: () =>
      (worker ??= new Redis(url, { retryStrategy, maxRetriesPerRequest: null, socketTimeout: WORKER_SILENCE_MS }).on(
        "error",
        onError,
      )),
    async prepare() {
      if (sender.status === "ready") return;
      connecting ??= untilReady(sender).finally(() => {
        connecting = null;
      });
      await connecting;
    },
    wrapError: (error) =>
      error instanceof Error && !isProgrammingError(error) ? new RedisError(error.message, { cause: error }) : error,
    close() {
      sender.disconnect();
      worker?.disconnect();
    },
  };
}

async function untilReady(redis: Redis): Promise<void> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  await once(redis, "ready", { signal }).catch((error) => {
    throw new Error(`Redis does not answer${signal.aborted ? "" : `: ${describeError(error)}`}`);
  });
}
