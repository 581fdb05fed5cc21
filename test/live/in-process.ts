import { vi } from "vitest";
import { openDatabase } from "../../core/db/client.ts";
import { currentNotices } from "../../core/notices.ts";
import { Pool } from "../../node/beacon-api/pool.ts";
import { Chain } from "../../node/chain/chain.ts";
import { Engine } from "../../node/engine/engine.ts";
import { startBranch } from "../../node/facts/branch.ts";
import { openBeaconApi } from "../../node/sources/beacon-api/open.ts";
import { NodeStore } from "../../node/store/node-store.ts";
import { emptyDatabase } from "../support/database.ts";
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
  const source = await openBeaconApi({ start, stateTimeoutMs: 60_000 }, { pool, db, log, signal });
  await db.$disconnect();

  const base = startBranch(await source.startingState());
  const store = new NodeStore(scratchDir());
  await store.restartAt(base, "index");
  const chain = new Chain(base, store);
  const engine = settings && new Engine({ ...settings, patienceMs: Infinity }, { chain, log });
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
    return running;
  };
  return { ...node, engine, archive: source.archive, arrivals, signal, reaches, [Symbol.asyncDispose]: close };
}
