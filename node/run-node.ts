import { once } from "node:events";
import { join } from "node:path";
import { waitForRoom } from "../core/disk-room.ts";
import { setNotice } from "../core/notices.ts";
import { JobQueue } from "../core/queue/job-queue.ts";
import type { ServerUrls } from "../core/queue/serve-queue.ts";
import { BeaconNode } from "./beacon-node.ts";
import { Chain } from "./chain/chain.ts";
import { UnsupportedForkRulesError } from "./chain/unsupported-fork-rules.ts";
import { genesisBlock } from "./encoding/block.ts";
import type { EngineSettings } from "./engine/settings.ts";
import { firstSequenceOf } from "./feed/head-sequence.ts";
import type { NodeRoleDependencies } from "./feed/index-access.ts";
import { IndexFeed } from "./feed/index-feed.ts";
import { NodeLock } from "./feed/node-lock.ts";
import { checkSameChain, registerChain } from "./feed/register-chain.ts";
import { sendAnchor } from "./feed/send-anchor.ts";
import { fillHistory, type HistoryOptions } from "./history/fill-history.ts";
import { prepareKeys } from "./keys/verifier.ts";
import type { Source } from "./sources/source.ts";
import { type Base, chooseBase } from "./store/choose-base.ts";
import { NodeStore } from "./store/node-store.ts";
import { ServingStore } from "./store/serving-store.ts";

export interface NodeOptions extends ServerUrls {
  dataDir: string;
  /** The index as the user named it, for messages: the data directory, or --database-url. */
  indexLocation: string;
  /** A service, as opposed to a command that ends. */
  persistent: boolean;
  /** For a source that can be asked for old blocks. */
  history?: HistoryOptions;
  engine?: EngineSettings;
  retainDays?: number;
}

export interface RunDependencies extends NodeRoleDependencies {
  /** Called once the index is known to be this chain's. */
  onRegistered?: () => void;
}

/** Resumes from the data directory, or starts from the source's state, and then imports what the source gives. */
export function runNode(source: Source, options: NodeOptions, dependencies: RunDependencies): Promise<void> {
  const lock = new NodeLock(options.databaseUrl);
  return lock.hold(dependencies.signal, (signal) => runLocked(source, options, { ...dependencies, signal }, lock));
}

async function runLocked(source: Source, options: NodeOptions, dependencies: RunDependencies, lock: NodeLock) {
  const { index, log } = dependencies;
  await using cleanup = new AsyncDisposableStack();
  await checkSameChain(index, source.chain, options.indexLocation);
  const store = new NodeStore(join(options.dataDir, "node"));
  let base: Base | null = await chooseBase(options, { ...dependencies, source, store });
  const keysReady = prepareKeys(base.branch.state);
  const startsSoFar = store.manifest?.nodeStarts ?? 0;
  const { indexId, nodeStarts } = await registerChain(index, source.chain, { ...options, startsSoFar });
  lock.noteStart(nodeStarts);
  dependencies.onRegistered?.();

  const queue = cleanup.use(new JobQueue({ ...options, indexId }, log));
  const feed = new IndexFeed(options, { ...dependencies, queue });
  const serving = await openFiles(base, { indexId, nodeStarts }, { source, store, feed });
  cleanup.use(serving);
  await feed.retry(() => queue.retryFailed());
  const chain = new Chain(base.branch, store, source);
  log.info(
    `starting ${chain.config.CONFIG_NAME} from the state at slot ${base.branch.state.slot}, block ${base.branch.root}`,
  );
  const sequence = firstSequenceOf(nodeStarts);
  await sendAnchor(feed, base.branch, { head: { sequence, ...chain.head() }, withRegistry: true });
  // Released so that the starting state can be collected, as this function runs for the life of the node.
  base = null;

  const indexedSlot = await feed.read(({ head }) => head.latestSlot);
  const node = new BeaconNode(
    { indexedSlot, sequence, engine: options.engine },
    { ...dependencies, chain, store, serving, feed },
  );
  await node.replayStore();
  await keysReady;
  log.info(`ready for new blocks after slot ${chain.head().slot}`);
  await runUntilSourceEnds(source, node, options, dependencies.signal).catch((error) =>
    error instanceof UnsupportedForkRulesError ? standBy(node, error, dependencies.signal) : Promise.reject(error),
  );
  await index.forgetRecoveredJobs(queue);
}

/** Records the start in the node's files, and opens what is kept for peers, if anything is. */
async function openFiles(
  { branch, isNew }: Base,
  { indexId, nodeStarts }: { indexId: string; nodeStarts: number },
  { source, store, feed }: { source: Source; store: NodeStore; feed: IndexFeed },
): Promise<ServingStore | null> {
  const withRoom = <T>(step: () => T) => waitForRoom(step, feed.retryOptions);
  if (isNew) await withRoom(() => store.restartAt(branch, indexId));
  await withRoom(() => store.noteStart(nodeStarts));
  const { servedEpochs: keptEpochs } = source;
  if (keptEpochs === undefined) return null;
  const serving = await withRoom(() => new ServingStore(store.directory, { keptEpochs }));
  // No source has the genesis block, but it follows from the state.
  const genesis = branch.state.slot === 0 && genesisBlock(branch.state);
  if (genesis && genesis.root === branch.root && !serving.oldest) await withRoom(() => serving.extendBack(genesis));
  return serving;
}

/** Stops importing but keeps the process up, so that the explorer goes on serving what is indexed. */
async function standBy(node: BeaconNode, { message }: UnsupportedForkRulesError, stop: AbortSignal): Promise<void> {
  node.log.error(message);
  setNotice("stuck", message);
  await node.keepUp(stop);
}

async function runUntilSourceEnds(
  source: Source,
  node: BeaconNode,
  options: NodeOptions,
  stop: AbortSignal,
): Promise<void> {
  const finished = new AbortController();
  const signal = AbortSignal.any([stop, finished.signal]);
  const tasks = [
    source.run(node, signal),
    node.keepUp(signal),
    ...(node.engine ? [node.engine.followHead(signal)] : []),
  ];
  const { archive } = source;
  const history = archive && options.history && { ...options.history, dataDir: options.dataDir };
  // Finished history does not end the node, but a failure does. It is safe to interrupt, so shutdown does not await it.
  const filling = history && fillHistory(history, { archive, chain: node.chain, feed: node.createFeed(signal) });
  try {
    await Promise.race([...tasks, ...(filling ? [filling.then(() => once(signal, "abort"))] : [])]);
  } finally {
    finished.abort();
    await Promise.allSettled(tasks);
  }
}
