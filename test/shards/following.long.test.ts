import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { RLP } from "@ethereumjs/rlp";
import { pino } from "pino";
import { afterAll, afterEach, beforeAll, beforeEach, expect, test } from "vitest";
import { fromHex, toHex } from "../../core/bytes.ts";
import { openDatabase } from "../../core/db/client.ts";
import { JobQueue } from "../../core/queue/job-queue.ts";
import { word } from "../../core/shards/evm.ts";
import { IndexAccess } from "../../node/feed/index-access.ts";
import { IndexFeed } from "../../node/feed/index-feed.ts";
import { LogFollower } from "../../node/shards/follower.ts";
import { RpcChain } from "../../node/shards/rpc-chain.ts";
import { RpcClient } from "../../node/shards/rpc-client.ts";
import { runShardJob } from "../../worker/shards/run-job.ts";
import { emptyDatabase } from "../support/database.ts";
import { scratchDir } from "../support/scratch.ts";
import { expectRefusal, slotwatch, spawnSlotwatch, startServer, waitFor } from "../support/slotwatch.ts";
import { SECRETS, startAnvil, startProvider } from "./anvil.ts";
import { openShardIndex, SETTINGS } from "./support.ts";

const ROOT = toHex(word(0xab));
let [anvil, provider, index, queue, stop, rewind] = [];
const cleanup = new AsyncDisposableStack();
let logged = [];
let jobsToLose = 0;
const log = pino({ level: "debug" }, { write: (line) => logged.push(JSON.parse(line).msg) });

beforeAll(async () => {
  [index, anvil] = await Promise.all([openShardIndex(), startAnvil(cleanup)]);
  provider = await startProvider(anvil.url);
  queue = new JobQueue({ databaseUrl: index.url, indexId: "test" }, log);
  const run = async (job) => jobsToLose-- > 0 || runShardJob(index.db, job);
  await queue.consume("index", { concurrency: 2, run, onFailure: ({ reason }) => expect.fail(reason) });
  await anvil.call("register");
  await anvil.mine(7);
  await anvil.call("proposeVyper", 0, ROOT, 4);
});

/** Each test starts with an empty index, and a chain that has one collation in block 10, its last. */
beforeEach(async () => {
  await index.startAnew({ address: anvil.address });
  [stop, rewind, logged] = [new AbortController(), await anvil.mark(), []];
  Object.assign(provider, { answer: null, requests: [] });
});
afterEach(async () => {
  stop.abort();
  await rewind();
});
afterAll(async () => {
  provider?.close();
  await Promise.all([queue?.[Symbol.asyncDispose](), cleanup.disposeAsync(), index?.db.$disconnect()]);
});

function newFollower({ timeoutMs, address = anvil.address } = {}) {
  const { signal } = stop;
  const chain = new RpcChain(new RpcClient({ url: provider.url, timeoutMs }, signal), address);
  const feed = new IndexFeed({ persistent: true }, { index: new IndexAccess(index.db), log, signal, queue });
  return new LogFollower({ settings: SETTINGS, indexLocation: "the index", pollMs: 10 }, { chain, feed, db: index.db });
}

/** Unless it is given one, with a new follower, as after a restart. */
async function catchUp(follower = newFollower()) {
  while ((await follower.turn()) !== "level");
}

const indexed = async () =>
  (await index.db.collation.findMany({ orderBy: { block: "asc" } })).map(({ shard, block }) => `${shard}@${block}`);
const askedRanges = () =>
  provider.requests
    .filter(({ method, params }) => method === "eth_getLogs" && params[0].fromBlock)
    .map(({ params: [{ fromBlock, toBlock }] }) => [Number(fromBlock), Number(toBlock)]);
const spanOf = ({ method, params }) => (method === "eth_getLogs" ? params[0].toBlock - params[0].fromBlock + 1 : 0);

/** Answers the next call of this method, and no other. */
function once(method, answer) {
  provider.answer = (call, forward) => {
    if (call.method !== method) return null;
    provider.answer = null;
    return answer(forward);
  };
}

test("all four dialects are indexed as the EVM logs them, from before the start, and a bad log is skipped", async () => {
  await anvil.call("proposePrysm", 1, ROOT, 3);
  await anvil.call("proposeFlat", 2, toHex(word(0)), 1);
  const header = RLP.encode([3, 1, ROOT, word(0), ROOT, anvil.account, ROOT, ROOT, 1, new Uint8Array(96)]);
  await anvil.call("proposeRlp", 3, toHex(header), 1);
  await anvil.call("proposeVyper", -(2n ** 127n), ROOT, 0);
  await anvil.call("proposePrysm", 2n ** 256n - 2n ** 200n, ROOT, 0);
  await catchUp();

  const { data, coverage } = await index.api.periods({ limit: 1 });
  expect(coverage).toMatchObject({ first_block: 0, last_block: 15 });
  expect(data[0].collations).toMatchObject(
    [
      { shard: 0, dialect: "vyper", status: "canonical", votes: 4 },
      { shard: 1, dialect: "prysm", status: "voting", votes: 3 },
      { shard: 2, dialect: "vmc_flat", status: "canonical", score: 1 },
      { shard: 3, dialect: "vmc_rlp", status: "canonical", score: 1 },
    ].map((collation) => ({ ...collation, period: 1, proposer: anvil.account })),
  );
  expect((await index.api.notaries({})).data.map(({ latest_event }) => latest_event.pool_index)).toEqual([1, 0]);
  expect((await index.api.skipped({})).data.map(({ reason }) => reason)).toEqual([
    `its shard is ${2n ** 256n - 2n ** 200n}, outside 0 to 9`,
    `its shard is ${-(2n ** 127n)}, outside 0 to 9`,
  ]);
  expect(provider.requests.find(({ method }) => method === "eth_call").params[0].data).toMatch(/^0xf3c687dd/);
  expect(provider.requests[0]).toMatchObject({
    path: `/v3/${SECRETS[1]}?key=${SECRETS[2]}`,
    authorization: `Basic ${btoa(`someone:${SECRETS[0]}`)}`,
  });
});

test.each([
  ["longer", 9, true],
  ["as long", 3, true],
  ["shorter", 0, true],
  ["longer, while stopped", 9, false],
])("a reorg to a chain that is %s undoes the revoked logs", async (_, blocks, isRunning) => {
  const follower = newFollower();
  const revoke = await anvil.mark();
  await anvil.call("proposeVyper", 1, ROOT, 4);
  await anvil.call("proposeFlat", 2, toHex(word(0)), 1);
  await anvil.call("register");
  await anvil.call("proposePrysm", 77, ROOT, 0);
  await catchUp(follower);
  expect(await indexed()).toEqual(["0@10", "1@11", "2@12"]);

  await revoke();
  await anvil.call("proposePrysm", 1, ROOT, 2);
  if (blocks > 0) await anvil.mine(blocks);
  await catchUp(isRunning ? follower : newFollower());
  expect(askedRanges().at(-1)).toEqual([11, 11 + blocks]);
  expect(await indexed()).toEqual(["0@10", "1@11"]);
  const afterReorg = await index.dump();
  await index.startAnew({ address: anvil.address });
  await catchUp();
  expect(afterReorg).toEqual(await index.dump());
});

test("a reorg that is deeper than the recent hashes goes back to a lasting one, or else to the start", async () => {
  const revokeAll = await anvil.mark();
  await anvil.call("proposeVyper", 1, ROOT, 0);
  await catchUp();
  const revokeLater = await anvil.mark();
  await anvil.call("proposeVyper", 2, ROOT, 0);
  await anvil.mine(330);
  await catchUp();
  expect((await index.db.shardCheckpoint.findMany({ where: { block: { lt: 80 } } })).map(({ block }) => block)).toEqual(
    [0, 11],
  );

  await revokeLater();
  await anvil.call("proposeVyper", 3, ROOT, 0);
  await anvil.mine(280);
  await catchUp();
  expect([askedRanges().at(-1), await indexed()]).toEqual([
    [12, 292],
    ["0@10", "1@11", "3@12"],
  ]);

  // Below all other kept blocks, only the start block tells a provider that is behind from a chain that began anew.
  await revokeAll();
  await catchUp();
  expect(await indexed()).toEqual(["0@10", "1@11", "3@12"]);
  await index.db.shardCheckpoint.update({ where: { block: 0 }, data: { hash: fromHex(ROOT) } });
  await catchUp();
  expect([askedRanges().at(-1), await indexed()]).toEqual([[0, 10], ["0@10"]]);
  expect(logged).toContainEqual(expect.stringContaining("deeper than the hashes kept"));
});

test.each(["before", "after"])("a reorg just %s the logs are read leaves no trace", async (when) => {
  await catchUp();
  const revoke = await anvil.mark();
  await anvil.call("proposePrysm", 1, ROOT, 0);
  once("eth_getLogs", async (forward) => {
    const early = await forward();
    await revoke();
    await anvil.call("proposePrysm", 2, ROOT, 0);
    return when === "after" ? early : forward();
  });
  await expect(catchUp()).rejects.toThrow("do not belong to one chain");
  expect(await indexed()).toEqual(["0@10"]);
  await catchUp();
  expect(await indexed()).toEqual(["0@10", "2@11"]);
});

test("backends that disagree lose no log and add none", async () => {
  const changed = (change) => async (forward) => ({
    result: (await forward()).result.map((log) => ({ ...log, ...change })),
  });
  for (const change of [
    { blockHash: ROOT },
    { removed: true },
    { blockNumber: "0x99" },
    { logIndex: "0x0" },
    { data: "0x1" },
  ]) {
    once("eth_getLogs", changed(change));
    await expect(catchUp()).rejects.toThrow(/one chain|cannot be used/);
  }
  expect(await indexed()).toEqual([]);

  // One that has not got the last block yet, and repeats itself.
  once("eth_getLogs", async (forward) => {
    const early = (await forward()).result.filter(({ blockNumber }) => blockNumber < 10);
    return { result: [...early, ...early].reverse() };
  });
  await catchUp();
  expect([await indexed(), await index.db.notaryEvent.count()]).toEqual([["0@10"], 2]);

  // One that is still syncing.
  once("eth_getBlockByNumber", (forward) => forward({ params: ["0x5", false] }));
  await catchUp();
  expect(await index.api.manager()).toMatchObject({ provider_head: { block_number: 5 }, coverage: { last_block: 10 } });
});

test.each([
  ["too many results", { error: { code: -32005, message: "query returned more than 10000 results" } }],
  [
    "too wide a range",
    { status: 400, error: { code: -32600, message: "You can make eth_getLogs requests with up to a 4 block range" } },
  ],
  [
    "a plan's limit",
    { status: 403, error: { code: 35, message: "ranges over 4 blocks are not supported on the free tier" } },
  ],
  ["too large a reply", { status: 413, text: "Payload Too Large" }],
  ["a gateway's time-out", { status: 504, text: "<html>Gateway Time-out</html>" }],
  ["a reply that is cut off", { text: '{"jsonrpc":"2.0","result":[{"addr' }],
  ["a dropped connection", "drop"],
  ["silence", "hang"],
])("ranges shrink on %s", async (_, refusal) => {
  provider.answer = (call) => (spanOf(call) > 6 ? refusal : null);
  await catchUp(newFollower({ timeoutMs: refusal === "hang" ? 1500 : undefined }));
  expect(askedRanges()).toEqual([
    [0, 10],
    [0, 5],
    [6, 10],
  ]);
  expect(await indexed()).toEqual(["0@10"]);
});

test("a rate limit is waited out with the same range, and a result of exactly 1000 logs is not trusted", async () => {
  const limits = [
    { status: 429, headers: { "retry-after": "0.01" }, text: "" },
    { error: { code: -32005, message: "project ID request rate exceeded" } },
  ];
  provider.answer = async (call, forward) => {
    if (spanOf(call) <= 6) return null;
    return limits.shift() ?? { result: Array(1000).fill((await forward()).result[0]) };
  };
  await catchUp();
  expect(askedRanges()).toEqual([
    [0, 10],
    [0, 10],
    [0, 10],
    [0, 5],
    [6, 10],
  ]);
});

test("a contract that does not tell its proposers is indexed without them", async () => {
  once("eth_call", () => ({ error: { code: 3, message: "execution reverted" } }));
  await catchUp();
  expect((await index.api.collation({ shard: 0, period: 1 })).data).toMatchObject({
    proposer: null,
    status: "canonical",
  });
});

test("an outage and a lost job are outlasted, readers are told, and no secret shows", async () => {
  jobsToLose = 1;
  provider.answer = () => ({ status: 401, text: `no such project ${SECRETS[1]} at ${provider.url}` });
  const running = newFollower().run();
  const notice = await waitFor("a notice", async () => (await index.api.manager()).notice);
  expect(notice).toBe("The execution node refuses a request.");

  provider.answer = null;
  await waitFor("the logs", async () => (await indexed()).length > 0 && (await index.api.manager()).notice === null);
  stop.abort();
  await expect(running).rejects.toThrow(/abort/i);
  expect(logged.join("\n")).toMatch(/HTTP 401 .*no such project[\s\S]*the queue lost job shard_logs/);
  for (const secret of SECRETS) expect(logged.join()).not.toContain(secret);
});

test("an address with no contract is warned of, unless the provider will not say", async () => {
  const warnings = () => logged.filter((line) => line.includes("check --shard-manager"));
  const address = `0x${"12".repeat(20)}`;
  await catchUp();
  once("eth_getCode", () => ({ error: { code: -32601, message: "no such method" } }));
  await catchUp(newFollower({ address }));
  expect(warnings()).toEqual([]);
  await catchUp(newFollower({ address }));
  expect(warnings()).toHaveLength(1);
});

test("another chain is refused at the start, and later on never taken for a reorg", async () => {
  const follower = newFollower();
  const revoke = await anvil.mark();
  await anvil.call("proposePrysm", 1, ROOT, 0);
  await catchUp(follower);
  await revoke();
  await anvil.mine(2);
  provider.answer = ({ method }) => (method === "eth_chainId" ? { result: "0x5" } : null);
  await expect(catchUp(follower)).rejects.toThrow("now serves another chain");
  await expect(catchUp()).rejects.toThrow("indexed with chain id 31337, but --execution-rpc serves 5");
  expect(await indexed()).toEqual(["0@10", "1@11"]);
});

test("the command follows the contract, takes a body, and turns collations off when run without", async () => {
  const databaseUrl = await emptyDatabase();
  const storage = ["--database-url", databaseUrl, "--data-dir", scratchDir()];
  const contract = ["--execution-rpc", provider.url, "--shard-manager", anvil.address, "--shard-period-length", 10];
  const flags = [...contract, "--shard-committee-size", 6, "--shard-quorum", 4, "--log-level", "debug"];
  const db = openDatabase(databaseUrl);
  cleanup.defer(() => db.$disconnect());
  const file = join(scratchDir(), "body.bin");
  writeFileSync(file, fromHex(`1f${"00".repeat(31)}`));
  await anvil.call("proposePrysm", 1, "0xc595ddbbb4ce2280d0820ea17904c0abb24a6154d222961e947838b19ffd9673", 5);

  {
    await using server = await startServer([...storage, ...flags]);
    const read = async () => (await (await fetch(`${server.url}/api/v1/shards/1/collations/1`)).json()).data;
    expect(await waitFor("the collation", read)).toMatchObject({ status: "canonical", votes: 5, body: null });
    const [shown, imported] = await Promise.all([
      fetch(`${server.url}/shards`).then((response) => response.text()),
      slotwatch(["collations", "import", file, ...storage]),
    ]);
    expect(shown).toContain("This covers execution blocks 0 to 11");
    expect(imported.stdout).toContain(`available  ${file}: bytes 32, blobs 1, transactions 0; shard 1 period 1\n`);
    for (const secret of SECRETS) expect(shown + server.output.stdout).not.toContain(secret);
  }
  await expectRefusal(["node", ...storage, "--demo-shards"], /not --demo-shards; `slotwatch collations reset`/);

  {
    await using _node = spawnSlotwatch(["node", ...storage]);
    await waitFor("collations to be off", () => db.shardManager.count({ where: { enabled: false } }));
  }
  const counts = async () => [await db.collation.count(), await db.collationBody.count()];
  expect(await counts()).toEqual([2, 1]);
  await slotwatch(["collations", "reset", ...storage]);
  expect(await counts()).toEqual([0, 1]);
});
