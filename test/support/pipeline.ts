import { pino } from "pino";
import { openDatabase } from "../../core/db/client.ts";
import { createLogger } from "../../core/log.ts";
import { blockBytes, reload } from "../../node/devnet/test-support.ts";
import { decodeBlockSsz } from "../../node/encoding/block.ts";
import { toEnvelopeInput } from "../../node/encoding/envelope.ts";
import { IndexAccess } from "../../node/feed/index-access.ts";
import { runNode } from "../../node/run-node.ts";
import { runWorker } from "../../worker/run-worker.ts";
import { emptyDatabase } from "./database.ts";
import { scratchDir } from "./scratch.ts";

export const SILENT = createLogger("test", { logLevel: "silent", logFormat: "json" });

/** A logger that keeps its warnings and errors in `lines`. */
export function recordingLog() {
  const lines = [];
  return Object.assign(pino({ level: "warn" }, { write: (line) => lines.push(JSON.parse(line).msg) }), { lines });
}

export const inputOf = (produced) => decodeBlockSsz(produced.post.config, blockBytes(produced));

/** Runs the real node, queue and worker in this process, with `drive` as the source. Returns the database's URL. */
export async function runPipeline(
  start,
  drive,
  { databaseUrl, dataDir = scratchDir(), withWorker = true, persistent = false, redisUrl, log = SILENT } = {},
) {
  const url = databaseUrl ?? (await emptyDatabase());
  const [db, stop] = [openDatabase(url), new AbortController()];
  const dependencies = { db, index: new IndexAccess(db), log, signal: stop.signal };
  const worker = withWorker ? runWorker({ databaseUrl: url, redisUrl }, dependencies).catch(() => {}) : null;
  const { config, genesisTime, genesisValidatorsRoot } = start;
  const source = {
    chain: { config, genesisTime, genesisValidatorsRoot, demo: false },
    startingState: async () => reload(start),
    async run(node, signal) {
      await drive(node, db, () => stop.abort(), signal);
      await node.flush();
    },
  };
  try {
    const options = { databaseUrl: url, redisUrl, dataDir, indexLocation: "the test's index", persistent };
    await runNode(source, options, dependencies);
    return url;
  } finally {
    stop.abort();
    await worker;
    await db.$disconnect();
  }
}

export async function importAll(node, blocks) {
  for (const produced of blocks) {
    await node.importBlock(inputOf(produced), { catchingUp: true });
    if (produced.envelope) await node.importEnvelope(toEnvelopeInput(produced.envelope), { catchingUp: true });
  }
}

/** Indexes devnet blocks in one go. */
export function indexBlocks(start, blocks, options) {
  return runPipeline(start, (node) => importAll(node, blocks), options);
}
