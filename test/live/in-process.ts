import { join } from "node:path";
import { vi } from "vitest";
import { fromHex } from "../../core/bytes.ts";
import { openDatabase } from "../../core/db/client.ts";
import { clearNotices, currentNotices } from "../../core/notices.ts";
import { Chain } from "../../node/chain/chain.ts";
import { Engine } from "../../node/engine/engine.ts";
import { startBranch } from "../../node/facts/branch.ts";
import { IndexAccess } from "../../node/feed/index-access.ts";
import { runNode } from "../../node/run-node.ts";
import { Pool } from "../../node/sources/beacon-api/client/pool.ts";
import { openBeaconApi } from "../../node/sources/beacon-api/open.ts";
import { NodeStore } from "../../node/store/node-store.ts";
import { runWorker } from "../../worker/run-worker.ts";
import { emptyDatabase } from "../support/database.ts";
import { proceduresOn } from "../support/procedures.ts";
import { scratchDir } from "../support/scratch.ts";
import { waitFor } from "../support/slotwatch.ts";

export const recordingLog = () => ({ debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() });

/** Resolves to this process's notice on the topic, once it matches. */
export const noticeOn = (topic, pattern) =>
  waitFor(`a notice like ${pattern}`, () => pattern.test(currentNotices()[topic] ?? "") && currentNotices()[topic]);
export const noNoticeOn = (topic) => waitFor(`the notice on ${topic} to go`, () => !currentNotices()[topic]);

/** The source, a chain and perhaps an engine in this process, with no index. Declare it with `await using`. */
export async function openSource(servers, { start = { type: "finalized" }, engine: settings } = {}) {
  const log = recordingLog();
  const stop = new AbortController();
  const { signal } = stop;
  const db = openDatabase(await emptyDatabase());
  const pool = new Pool({ urls: servers.map(({ url }) => url) }, { log });
  const source = await openBeaconApi(
    { start, stateTimeoutMs: 60_000 },
    { pool, index: new IndexAccess(db), log, signal },
  );
  await db.$disconnect();

  const base = startBranch(await source.startingState());
  const store = new NodeStore(scratchDir());
  await store.restartAt(base, "index");
  const chain = new Chain(base, store);
  const engine = settings && new Engine({ ...settings, giveUpAfterMs: Infinity }, { chain, log });
  const arrivals = new Map();
  const importBlock = async (block, arrival) => {
    await chain.importBlock(block, { ...arrival, checkPayload: engine && (() => engine.checkPayload(block, signal)) });
    arrivals.set(block.slot, arrival);
  };
  const importEnvelope = (envelope) =>
    chain.importEnvelope(envelope, {
      checkPayload: engine && ((blobs) => engine.checkEnvelope(envelope, blobs, signal)),
    });
  const node = { chain, log, importBlock, importEnvelope, tick: vi.fn(async (slot) => chain.tick(slot)) };
  const running = Promise.all(
    [source.run(node, signal), engine?.followHead(signal)].map((task) =>
      task?.catch((error) => signal.aborted || Promise.reject(error)),
    ),
  );
  const reaches = ({ root, slot }) =>
    Promise.race([running, waitFor(`slot ${slot}`, () => chain.head().root === root)]);
  const close = () => {
    stop.abort();
    return running.finally(clearNotices);
  };
  return { ...node, engine, archive: source.archive, arrivals, signal, reaches, [Symbol.asyncDispose]: close };
}

/** As `openSource`, with the real node, its history, a worker and an index. `running` rejects if the node ends. */
export async function followWithIndex(servers, { start = { type: "finalized" }, history = {}, engine } = {}) {
  const databaseUrl = await emptyDatabase();
  const stop = new AbortController();
  const [db, log] = [openDatabase(databaseUrl), recordingLog()];
  const dependencies = { db, index: new IndexAccess(db), log, signal: stop.signal };
  const pool = new Pool({ urls: servers.map(({ url }) => url) }, { log });
  const source = await openBeaconApi({ start, stateTimeoutMs: 60_000 }, { ...dependencies, pool });
  const worker = runWorker({ databaseUrl }, dependencies);
  const options = { databaseUrl, dataDir: scratchDir(), indexLocation: "the test's index", persistent: true, engine };
  const running = runNode(source, { ...options, history: { reconstruct: null, ...history } }, dependencies);
  const ended = Promise.allSettled([running, worker]);
  const api = proceduresOn(db);
  const until = (what, probe) => Promise.race([running, waitFor(what, probe)]);
  const lines = (pattern) =>
    [log.info, log.warn].flatMap(({ mock }) => mock.calls.flat().filter((line) => pattern.test(line)));
  return {
    ...{ api, db, databaseUrl, running, lines },
    says: (pattern) => until(`a line like ${pattern}`, () => lines(pattern)[0]),
    reaches: ({ root, slot }) => until(`slot ${slot}`, () => db.head.findFirst({ where: { root: fromHex(root) } })),
    oldestSlot: async () => (await api.status()).coverage.blocks[0]?.first_slot,
    async [Symbol.asyncDispose]() {
      stop.abort();
      await ended;
      await db.$disconnect();
      clearNotices();
    },
  };
}

/** Starts from the folder's genesis, so that the source has all of its blocks to catch up with. */
export const fromGenesis = (folder) => ({ type: "genesis", statePath: join(folder, "genesis.ssz") });
