import { describeError, UserError } from "../../core/errors.ts";

/** The URL itself is never printed, as it may hold a password. */
export function checkUrl(flag: string, url: string, schemes: readonly string[]): void {
  if (!schemes.some((scheme) => url.startsWith(`${scheme}://`))) {
    throw new UserError(`${flag} must start with ${schemes.map((scheme) => `${scheme}://`).join(" or ")}`);
  }
}

/** Once running, the queue waits for Redis for ever. At the start, no answer more likely means a wrong URL. */
export async function checkRedis(url: string): Promise<void> {
  checkUrl("--redis-url", url, ["redis", "rediss"]);
  if (!URL.canParse(url)) throw new UserError("--redis-url is not a valid URL");
  const { Redis } = await import("ioredis");
  const redis = new Redis(url, { lazyConnect: true, retryStrategy: () => null, commandTimeout: 10_000 });
  let cause: unknown;
  redis.on("error", (error) => {
    cause ??= error;
  });
  try {
    await redis.connect();
    await redis.ping();
  } catch (error) {
    throw new UserError(`--redis-url: cannot reach Redis: ${describeError(cause ?? error)}`);
  } finally {
    redis.disconnect();
  }
}
