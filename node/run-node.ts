import { join } from "node:path";
import { fromHex } from "../core/bytes.ts";
import type { Database } from "../core/db/client.ts";
import { UserError } from "../core/errors.ts";
import { covers } from "../core/index/coverage.ts";
import { loadView } from "../core/index/view.ts";
import type { Logger } from "../core/log.ts";
import { JobQueue } from "../core/queue/job-queue.ts";
import { BeaconNode } from "./beacon-node.ts";
import { Chain } from "./chain/chain.ts";
import { type Branch, startBranch } from "./facts/branch.ts";
import { IndexFeed } from "./feed/index-feed.ts";
import { NodeLock } from "./feed/node-lock.ts";
import { checkSameChain, registerChain } from "./feed/register-chain.ts";
import type { Source } from "./sources/source.ts";
import { NodeStore } from "./store/node-store.ts";

export interface NodeOptions {
  dataDir: string;
  databaseUrl: string;
  redisUrl?: string | undefined;
  /** The index as the user named it, for messages: the data directory, or --database-url. */
  indexLocation: string;
  /** A service, as opposed to a command that ends. */
  persistent: boolean;
}

export interface RunDependencies {
  db: Database;
  log: Logger;
  signal: AbortSignal;
  /** Called once the index is known to be this chain's. */
  onRegistered?: () => void;
}

/** Resumes from the data directory, or starts from the source's state, and then imports what the source gives. */
export async function runNode(source: Source, options: NodeOptions, dependencies: RunDependencies): Promise<void> {
  const { db, log } = dependencies;
  await using cleanup = new AsyncDisposableStack();
  const lock = new NodeLock(options.databaseUrl);
  await lock.acquire();
  cleanup.defer(() => lock.release());

  await checkSameChain(db, source.chain, options.indexLocation);
  const store = new NodeStore(join(options.dataDir, "node"));
  let base: Branch | null = await loadBase(source, store, options, db);
  const { indexId, nodeStarts } = await registerChain(db, source.chain);
  if (!store.manifest) store.initialize(indexId, base);
  dependencies.onRegistered?.();

  const queue = new JobQueue({ ...options, indexId }, log);
  cleanup.defer(() => queue.close());
  const feed = new IndexFeed({ nodeStart: nodeStarts, persistent: options.persistent }, { ...dependencies, queue });
  const chain = new Chain(base, store);
  log.info(`starting ${chain.config.CONFIG_NAME} from the state at slot ${base.state.slot}, block ${base.root}`);
  await feed.sendAnchor(base, chain.head());
  // This function outlives the starting state by far, and must not hold on to it.
  base = null;

  const indexedSlot = (await db.head.findFirstOrThrow()).latestSlot;
  const node = new BeaconNode({ indexedSlot }, { ...dependencies, chain, store, feed });
  await node.replayStore();

  const finished = new AbortController();
  const signal = AbortSignal.any([dependencies.signal, finished.signal]);
  const tasks = [source.run(node, signal), node.keepUp(signal)];
  try {
    await Promise.race(tasks);
  } finally {
    finished.abort();
    await Promise.allSettled(tasks);
  }
}

async function loadBase(source: Source, store: NodeStore, options: NodeOptions, db: Database): Promise<Branch> {
  const { manifest } = store;
  if (manifest && manifest.indexId !== (await db.chain.findFirst())?.indexId) {
    throw new UserError(
      `${options.dataDir} was made for another database; pass the same --database-url as before, or another --data-dir`,
    );
  }
  const base = manifest
    ? store.readSnapshot(source.chain.config, manifest.base)
    : startBranch(await source.startingState());

  const view = await loadView(db);
  const block = view && (await db.block.findUnique({ where: { root: fromHex(base.root) } }));
  if (view && (block?.status !== "canonical" || !covers(view.coverage.rewards, base.state.slot))) {
    throw new UserError(
      `${options.indexLocation} holds this chain up to slot ${view.head.slot}, and does not include the starting state at slot ${base.state.slot}`,
    );
  }
  return base;
}
