import { once } from "node:events";
import { createRedisBackend } from "bullmq";
import { Redis } from "ioredis";
import { describeError } from "../errors.ts";
import type { Backend } from "./backend.ts";

const TIMEOUT_MS = 5000;

/** A worker may wait for Redis for ever. Whoever sends or asks has to hear that it is gone. */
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
    workerConnection: () => (worker ??= new Redis(url, { maxRetriesPerRequest: null }).on("error", onError)),
    async prepare() {
      if (sender.status === "ready") return;
      connecting ??= untilReady(sender).finally(() => {
        connecting = null;
      });
      await connecting;
    },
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
