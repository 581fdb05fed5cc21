import { setTimeout as sleep } from "node:timers/promises";
import { toHex } from "../../core/bytes.ts";
import type { Database } from "../../core/db/client.ts";
import { JobQueue } from "../../core/queue/job-queue.ts";
import { type RoleDependencies, type ServerUrls, waitForChain } from "../../core/queue/serve-queue.ts";
import { storeBody } from "../../core/shards/store-body.ts";
import { IndexAccess } from "../feed/index-access.ts";
import { IndexFeed } from "../feed/index-feed.ts";
import { DemoChain } from "./demo/demo-chain.ts";
import { LogFollower, type LogFollowerOptions } from "./follower.ts";
import { registerManager } from "./register.ts";
import { RpcChain } from "./rpc-chain.ts";
import { RpcClient } from "./rpc-client.ts";

export interface ShardsOptions extends ServerUrls, LogFollowerOptions {
  /** Null for the demo. */
  rpcUrl: string | null;
}

const BODY_POLL_MS = 1000;

/** Follows the manager contract until `signal` ends it. */
export async function runShards(options: ShardsOptions, dependencies: RoleDependencies, onRegistered: () => void) {
  const { settings, indexLocation, rpcUrl } = options;
  const { db, log, signal } = dependencies;
  const { indexId } = await waitForChain(dependencies);
  await using queue = new JobQueue({ ...options, indexId }, log);
  const feed = new IndexFeed({ persistent: true }, { ...dependencies, index: new IndexAccess(db), queue });
  await feed.retry(() => registerManager(db, settings, indexLocation));
  onRegistered();

  const stored = await feed.retry(() => db.shardManager.findFirstOrThrow());
  const chain =
    rpcUrl === null
      ? new DemoChain({ resumeAt: stored.lastBlock, publish: (body) => storeBody(db, body) })
      : new RpcChain(new RpcClient({ url: rpcUrl }, signal), settings.address);
  await Promise.all([new LogFollower(options, { chain, feed, db }).run(), sendUncheckedBodies(db, feed.sibling())]);
}

/** Those of an import that was cut short, and the demo's. One at a time, so that they never take all of a worker. */
async function sendUncheckedBodies(db: Database, feed: IndexFeed): Promise<void> {
  const { signal } = feed.dependencies;
  for (;;) {
    const unchecked = { where: { blobCount: null }, select: { digest: true } };
    const body = await feed.retry(() => db.collationBody.findFirst(unchecked));
    if (body) await feed.send([{ type: "shard_body", digest: toHex(body.digest) }], 0);
    else await sleep(BODY_POLL_MS, undefined, { signal });
  }
}
