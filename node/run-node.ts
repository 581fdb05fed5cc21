import { once } from "node:events";
import { join } from "node:path";
import { fromHex } from "../core/bytes.ts";
import type { Database } from "../core/db/client.ts";
import { UserError } from "../core/errors.ts";
import { covers } from "../core/index/coverage.ts";
import { loadView } from "../core/index/view.ts";
import { setNotice } from "../core/notices.ts";
import { JobQueue } from "../core/queue/job-queue.ts";
import { forgetRecoveredJobs, type RoleDependencies, type ServerUrls } from "../core/queue/serve-queue.ts";
import { BeaconNode } from "./beacon-node.ts";
import { Chain } from "./chain/chain.ts";
import { RulesDiffer } from "./chain/rules-differ.ts";
import { genesisBlock } from "./encoding/block.ts";
import type { EngineSettings } from "./engine/settings.ts";
import { type Branch, startBranch } from "./facts/branch.ts";
import { IndexFeed } from "./feed/index-feed.ts";
import { NodeLock } from "./feed/node-lock.ts";
import { checkSameChain, registerChain } from "./feed/register-chain.ts";
import { sendAnchor } from "./feed/send-anchor.ts";
import { fillHistory, type HistoryOptions } from "./history/fill-history.ts";
import { prepareKeys } from "./keys/verifier.ts";
import type { Source } from "./sources/source.ts";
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

export interface RunDependencies extends RoleDependencies {
  /** Called once the index is known to be this chain's. */
  onRegistered?: () => void;
}

/** Resumes from the data directory, or starts from the source's state, and then imports what the source gives. */
export function runNode(source: Source, options: NodeOptions, dependencies: RunDependencies): Promise<void> {
  const lock = new NodeLock(options.databaseUrl);
  return lock.hold(dependencies.signal, (signal) => runLocked(source, options, { ...dependencies, signal }, lock));
}

async function runLocked(source: Source, options: NodeOptions, dependencies: RunDependencies, lock: NodeLock) {
  const { db, log } = dependencies;
  await using cleanup = new AsyncDisposableStack();
  await checkSameChain(db, source.chain, options.indexLocation);
  const store = new NodeStore(join(options.dataDir, "node"));
  let base: Branch | null = await loadBase(source, store, options, db);
  const keysReady = prepareKeys(base.state);
  const { indexId, nodeStarts } = await registerChain(db, source.chain, options);
  lock.noteStart(nodeStarts);
  if (!store.manifest || source.startsAfresh) await store.restartAt(base, indexId);
  const { servedEpochs: keptEpochs } = source;
  const serving =
    keptEpochs === undefined ? null : cleanup.use(new ServingStore(join(options.dataDir, "node"), { keptEpochs }));
  // No source has the genesis block, but it follows from the state.
  const genesis = base.state.slot === 0 && genesisBlock(base.state);
  if (genesis && genesis.root === base.root && !serving?.oldest) serving?.extendBack(genesis);
  dependencies.onRegistered?.();

  const queue = cleanup.use(new JobQueue({ ...options, indexId }, log));
  const feed = new IndexFeed(options, { ...dependencies, queue });
  await feed.retry(() => queue.retryFailed());
  const chain = new Chain(base, store, source);
  log.info(`starting ${chain.config.CONFIG_NAME} from the state at slot ${base.state.slot}, block ${base.root}`);
  // Each start numbers its heads above all of the start before.
  const sequence = nodeStarts * 2 ** 32;
  await sendAnchor(feed, base, { head: { sequence, ...chain.head() }, withRegistry: true });
  // This function outlives the starting state by far, and must not hold on to it.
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
    error instanceof RulesDiffer ? standBy(node, error, dependencies.signal) : Promise.reject(error),
  );
  await forgetRecoveredJobs(db, queue);
}

/** The explorer goes on serving, so the node stays up until it is stopped. */
async function standBy(node: BeaconNode, { message }: RulesDiffer, stop: AbortSignal): Promise<void> {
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
  // History ends the node only by failing. It keeps nothing that a sudden stop could harm, so it is not waited for.
  const filling = history && fillHistory(history, { archive, chain: node.chain, feed: node.createFeed(signal) });
  try {
    await Promise.race([...tasks, ...(filling ? [filling.then(() => once(signal, "abort"))] : [])]);
  } finally {
    finished.abort();
    await Promise.allSettled(tasks);
  }
}

async function loadBase(source: Source, store: NodeStore, options: NodeOptions, db: Database): Promise<Branch> {
  const { manifest } = store;
  if (manifest && manifest.indexId !== (await db.chain.findFirst())?.indexId) {
    throw new UserError(
      `--data-dir ${options.dataDir} was made for another database; pass the same --database-url as before, or another --data-dir`,
    );
  }
  const resumes = manifest && !source.startsAfresh;
  const base = resumes
    ? store.readSnapshot(source.chain.config, manifest.base)
    : startBranch(await source.startingState());

  // The node extends the index's last range, or opens a new one after it.
  const view = await loadView(db);
  if (!view || base.state.epochCtx.epoch > view.spec.epochOf(view.coverage.rewards.at(-1)?.lastSlot ?? 0)) return base;
  const block = await db.block.findUnique({ where: { root: fromHex(base.root) } });
  if (block?.status === "canonical" && covers(view.coverage.rewards.slice(-1), base.state.slot)) return base;
  throw new UserError(
    `${options.indexLocation} holds this chain up to slot ${view.head.slot}, and the starting state at slot ${base.state.slot} does not lead there`,
  );
}
