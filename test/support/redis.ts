import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { Redis } from "ioredis";
import { checkPortIsFree } from "../../apps/cli/listen.ts";
import { scratchDir } from "./scratch.ts";

/** Tests that need it skip where it is not installed. In CI they run regardless, and fail without it. */
export const LACKS_REDIS = !process.env.CI && spawnSync("redis-server", ["--version"]).status !== 0;

export async function startRedis() {
  const port = await checkPortIsFree({ host: "127.0.0.1", port: 0 });
  const args = ["--bind", "127.0.0.1", "--port", `${port}`, "--save", "", "--dir", scratchDir()];
  const server = spawn("redis-server", args, { stdio: "ignore" });
  await once(server, "spawn");
  const url = `redis://127.0.0.1:${port}`;
  const client = new Redis(url, {
    retryStrategy: (attempt) => (attempt < 200 ? 50 : null),
    maxRetriesPerRequest: null,
  });
  await client.on("error", () => {}).ping();
  return {
    url,
    pid: server.pid,
    client,
    async [Symbol.asyncDispose]() {
      client.disconnect();
      server.kill("SIGKILL");
      await once(server, "exit");
    },
  };
}
