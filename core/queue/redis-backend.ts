import { once } from "node:events";
import { createRedisBackend } from "bullmq";
import { Redis } from "ioredis";
import { describeError, isProgrammingError } from "../errors.ts";
import { RedisError } from "../storage-outage.ts";
import type { Backend } from "./backend.ts";

const TIMEOUT_MS = 5000;
/** Longer than BullMQ's blocking wait for a job, which is ten seconds at most. */
const WORKER_SILENCE_MS = 15_000;

/** A worker waits for Redis for ever, replacing a connection that has gone silent. Whoever sends or asks has to hear that it is gone. */
export function redisBackend(url: string, onError: (error: Error) => void): Backend {
  // Senders try again themselves. ioredis would keep every attempt, even one that timed out, until Redis is back.
  const sender = new Redis(url, {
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
      (worker ??= new Redis(url, { maxRetriesPerRequest: null, socketTimeout: WORKER_SILENCE_MS }).on(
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
