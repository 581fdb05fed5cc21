import { describeError, UserError } from "../../core/errors.ts";
import { type EngineSettings, readJwtSecret } from "../../node/engine/settings.ts";
import type { EngineFlags } from "./flags/node.ts";
import type { StorageFlags } from "./flags/storage.ts";

/** The URL itself is never printed, as it may hold a password. */
function checkUrl(flag: string, url: string, schemes: readonly string[]): void {
  if (!schemes.some((scheme) => url.startsWith(`${scheme}://`))) {
    throw new UserError(`${flag} must start with ${schemes.map((scheme) => `${scheme}://`).join(" or ")}`);
  }
}

export function checkDatabaseUrl(url: string): void {
  checkUrl("--database-url", url, ["postgres", "postgresql"]);
}

/** The index as the user named it, for messages. */
export function describeIndex({ databaseUrl }: StorageFlags, dataDir: string): string {
  return databaseUrl ? "the database at --database-url" : `--data-dir ${dataDir}`;
}

export async function readEngineSettings({
  executionEndpoint: url,
  executionJwt,
}: EngineFlags): Promise<EngineSettings | undefined> {
  if (!url && !executionJwt) return undefined;
  if (!url) throw new UserError("--execution-jwt needs --execution-endpoint");
  if (!executionJwt) throw new UserError("--execution-endpoint needs --execution-jwt");
  checkUrl("--execution-endpoint", url, ["http", "https"]);
  const parsed = URL.parse(url);
  if (!parsed || parsed.username || parsed.password) {
    throw new UserError("--execution-endpoint must be a URL without a user or password; the JWT is what authenticates");
  }
  return { url, jwtSecret: await readJwtSecret(executionJwt) };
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
