import { pino } from "pino";
import { chooseSource } from "../../apps/cli/choose-source.ts";
import { openDatabase } from "../../core/db/client.ts";
import { IndexAccess } from "../../node/feed/index-access.ts";
import { runNode } from "../../node/run-node.ts";
import { openP2p } from "../../node/sources/p2p/open.ts";
import { runWorker } from "../../worker/run-worker.ts";
import { emptyDatabase } from "../support/database.ts";
import { scratchDir } from "../support/scratch.ts";
import { waitFor } from "../support/slotwatch.ts";

const FLAGS = {
  listenAddress: ["127.0.0.1"],
  p2pPort: 0,
  disableDiscovery: true,
  targetPeers: 50,
  checkpointSyncUrlTimeout: 10,
};

/** The real node and worker in this process, on loopback, where a test can set their clock and read their log. */
export async function startNode(chain, { flags, options, dataDir = scratchDir(), databaseUrl: given } = {}) {
  const databaseUrl = given ?? (await emptyDatabase());
  const [db, stop, lines] = [openDatabase(databaseUrl), new AbortController(), []];
  const log = pino({ level: "debug" }, { write: (line) => lines.push(JSON.parse(line).msg) });
  const dependencies = { db, index: new IndexAccess(db), log, signal: stop.signal };
  const { settings } = await chooseSource({ ...FLAGS, testnetDir: chain.folder, ...flags });
  const place = { dataDir, indexLocation: "the test's index" };
  const source = await openP2p({ ...settings, ...place }, dependencies);

  let [beaconNode, failure] = [];
  const run = (node, signal) => {
    beaconNode = node;
    return source.run(node, signal);
  };
  const running = Promise.allSettled([
    runWorker({ databaseUrl }, dependencies),
    runNode({ ...source, run }, { ...place, databaseUrl, persistent: true, ...options }, dependencies).catch(
      (error) => {
        failure = error;
      },
    ),
  ]);
  const until = (what, probe) =>
    waitFor(what, () => (failure ? Promise.reject(failure) : probe())).catch((error) => {
      throw new Error(`${error.message}\n${lines.slice(-40).join("\n")}`, { cause: error });
    });
  const says = (pattern) => until(`a line like ${pattern}`, () => lines.find((line) => pattern.test(line)));
  const [address] = (await says(/^listening for peers/)).match(/\/ip[46]\/[^,]+/g);
  const penalties = ({ id }) =>
    lines
      .filter((line) => line.includes(`penalty for peer ${id}`))
      .map((line) => line.replace(` penalty for peer ${id}`, ""));

  return {
    ...{ db, databaseUrl, dataDir, lines, address, until, says, penalties },
    chain: beaconNode.chain,
    /** Resolves once the index has the block as its head. */
    reaches: ({ root, slot }) =>
      until(`slot ${slot}`, async () => `0x${Buffer.from((await db.head.findFirst()).root).toString("hex")}` === root),
    /** Resolves with the peer's first penalty. */
    punishes: (peer) => until("a penalty", () => penalties(peer)[0]),
    report: (isReady = () => true) =>
      until("the node's report", async () => [await db.p2pNode.findFirst()].find((row) => row && isReady(row))),
    async [Symbol.asyncDispose]() {
      stop.abort();
      await running;
      await db.$disconnect();
    },
  };
}
