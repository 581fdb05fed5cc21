import { once } from "node:events";
import { Redis } from "ioredis";
import { type RateLimiterAbstract, RateLimiterMemory, RateLimiterRedis, RateLimiterRes } from "rate-limiter-flexible";
import { describeError } from "../../../../core/errors.ts";
import type { Logger } from "../../../../core/log.ts";
import type { ServerSettings } from "./settings.ts";

const WINDOW_SECONDS = 60;
/** A Redis that is silent for this long is dropped, and no request waits for it until it is back. */
const REDIS_TIMEOUT_MS = 1000;

interface Allowance {
  granted: boolean;
  remaining: number;
  resetSeconds: number;
}

export type RateLimit = (client: string, units: number) => Promise<Allowance>;

async function connectRedis(url: string, log: Logger): Promise<Redis> {
  const redis = new Redis(url, {
    enableOfflineQueue: false,
    autoResendUnfulfilledCommands: false,
    maxRetriesPerRequest: 0,
    commandTimeout: REDIS_TIMEOUT_MS,
    socketTimeout: REDIS_TIMEOUT_MS,
  });
  let down = false;
  redis.on("error", (error) => {
    if (!down) log.warn(`rate limits are counted in this process alone until Redis is back: ${describeError(error)}`);
    down = true;
  });
  redis.on("ready", () => {
    if (down) log.info("rate limits are shared through Redis again");
    down = false;
  });
  await once(redis, "ready").catch(() => {});
  return redis;
}

/** Null if there is no limit. */
export async function openRateLimit(
  { rateLimit: limit, redisUrl }: ServerSettings,
  log: Logger,
): Promise<RateLimit | null> {
  if (limit === 0) return null;
  const rules = { points: limit, duration: WINDOW_SECONDS, keyPrefix: "slotwatch:rate" };
  const local = new RateLimiterMemory(rules);
  const limiter: RateLimiterAbstract = redisUrl
    ? new RateLimiterRedis({
        ...rules,
        storeClient: await connectRedis(redisUrl, log),
        rejectIfRedisNotReady: true,
        insuranceLimiter: local,
      })
    : local;

  return async (client, units) => {
    const { consumedPoints, remainingPoints, msBeforeNext } = await limiter.consume(client, units).catch((refusal) => {
      if (refusal instanceof RateLimiterRes) return refusal;
      throw refusal;
    });
    const resetSeconds = Math.max(1, Math.ceil(msBeforeNext / 1000));
    return { granted: consumedPoints <= limit, remaining: remainingPoints, resetSeconds };
  };
}
