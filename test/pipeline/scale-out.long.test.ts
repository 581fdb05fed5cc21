import { expect, test } from "vitest";
import { startBeaconServer } from "../support/beacon-server.ts";
import { emptyDatabase, referenceDatabase, withClient } from "../support/database.ts";
import { LACKS_REDIS, startRedis } from "../support/redis.ts";
import { expectReferenceIndex } from "../support/reference.ts";
import { REFERENCE_CHAIN, scratchDir } from "../support/scratch.ts";
import { spawnSlotwatch, startServer, waitFor } from "../support/slotwatch.ts";

const WORKERS = 3;
const PATHS = [
  "/eth/v1/beacon/headers/head",
  "/eth/v1/beacon/states/300/validator_balances",
  "/api/v1/validators/7/ledger?from_epoch=0&to_epoch=80",
  "/api/v1/validators/7/attestations?from_epoch=0&to_epoch=70",
];

const answersOf = ({ url }) =>
  Promise.all(
    PATHS.map(async (path) => {
      const response = await fetch(url + path);
      return [response.status, await response.json()];
    }),
  );

async function countBusyWorkers(url) {
  const query = "SELECT FROM process_metrics WHERE metrics::text LIKE '%block_job%'";
  return (await withClient(url, (client) => client.query(query))).rowCount;
}

test.skipIf(LACKS_REDIS)(
  "with redis-server: a node, three workers and two web processes give what one process gives",
  async () => {
    await using redis = await startRedis();
    await using beacon = await startBeaconServer(REFERENCE_CHAIN);
    const url = await emptyDatabase();
    const servers = ["--database-url", url, "--redis-url", redis.url];

    await using processes = new AsyncDisposableStack();
    for (let count = 0; count < WORKERS; count++) processes.use(spawnSlotwatch(["worker", ...servers]));
    const webs = [];
    for (let count = 0; count < 2; count++) webs.push(processes.use(await startServer(["serve", ...servers])));
    const source = ["--testnet-dir", REFERENCE_CHAIN, "--beacon-api", beacon.url];
    const node = processes.use(spawnSlotwatch(["node", ...source, ...servers, "--data-dir", scratchDir()]));

    await waitFor("the head", async () => (await webs[0].status()).head_root === beacon.head.root, { intervalMs: 500 });
    await waitFor("each worker to report blocks", async () => (await countBusyWorkers(url)) === WORKERS);
    await node.stop();
    await expectReferenceIndex(url, { orphans: false });

    await using single = await startServer(["serve", "--database-url", await referenceDatabase()]);
    const answers = await answersOf(single);
    expect(answers.map(([status]) => status)).toEqual(PATHS.map(() => 200));
    for (const web of webs) expect(await answersOf(web)).toEqual(answers);
  },
);
