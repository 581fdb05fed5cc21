import { mkdirSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pino } from "pino";
import { formatEther, formatGwei } from "viem";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { pairKey } from "../../apps/web/server/api/shards/paging.ts";
import { fromHex, toHex } from "../../core/bytes.ts";
import { openDatabase } from "../../core/db/client.ts";
import { JobQueue } from "../../core/queue/job-queue.ts";
import { joinBlobs } from "../../core/shards/body.ts";
import { keccak } from "../../core/shards/evm.ts";
import { DEMO_MANAGER } from "../../node/shards/demo/settings.ts";
import { runShards } from "../../node/shards/run-shards.ts";
import { runShardJob } from "../../worker/shards/run-job.ts";
import { referenceDatabase } from "../support/database.ts";
import { scratchDir } from "../support/scratch.ts";
import { runSlotwatch, waitFor } from "../support/slotwatch.ts";
import { expectAccessible, openBrowser, browserTest as test } from "../web/browser.ts";
import { serveExplorer } from "../web/explorer.ts";

let [server, tab, storage, db] = [];
/** Of the demo's collations, a canonical one that has a note of markup in its body. */
let sample;

const read = async (path) => (await fetch(`${server.url}/api/v1/${path}`)).json();
const bodyPath = ({ shard, period }) => `shards/${shard}/collations/${period}`;

/** What `--demo-shards` runs, beside a beacon chain that is indexed already. It goes on until `probe` is content. */
async function playDemoUntil(databaseUrl, probe) {
  const [stop, log] = [new AbortController(), pino({ level: "silent" })];
  await using queue = new JobQueue({ databaseUrl, indexId: (await db.chain.findFirst()).indexId }, log);
  const run = async (job) => job.type.startsWith("shard_") && runShardJob(db, job);
  await queue.consume("index", { concurrency: 2, run, onFailure: ({ reason }) => expect.fail(reason) });
  const options = { databaseUrl, settings: DEMO_MANAGER, rpcUrl: null, indexLocation: "the index" };
  const running = runShards(options, { db, log, signal: stop.signal }, () => {});
  return await Promise.race([running, waitFor("the demo", probe)]).finally(() => stop.abort());
}

beforeAll(async () => {
  const databaseUrl = await referenceDatabase();
  [storage, db] = [["--database-url", databaseUrl], openDatabase(databaseUrl)];
  const findSample = async () => {
    const [found] = await db.$queryRaw`
      SELECT shard, period FROM collations JOIN collation_bodies ON merkle_root = body_root
      WHERE canonical AND position('<script>'::bytea IN bytes) > 0 AND shard = 0 ORDER BY period LIMIT 1`;
    return found;
  };
  const started = serveExplorer(databaseUrl).then(async (started) => {
    server = started;
    tab = await openBrowser(server.url);
  });
  const path = bodyPath(await playDemoUntil(databaseUrl, findSample).finally(() => started));
  sample = { ...(await read(path)).data, blobs: (await read(`${path}/blobs`)).data };
});
afterAll(() => Promise.all([tab?.close(), server?.stop(), db?.$disconnect()]));

const filled = (path) => path.replace("PERIOD", sample.period).replace("NOTARY", sample.voters[0].notary);

// The time that axe takes grows with the rows, so the long lists are opened near their ends.
test.each([
  ["/shards", "1 log of the contract had to be skipped"],
  ["/shards/0/PERIOD", "<script>alert(1)</script> stays text"],
  [`/shards/10?show=candidates&cursor=${pairKey(8, 0)}`, "Forked off"],
  [`/shards/notaries?cursor=0x${"cd".padEnd(40, "0")}`, /0xcd\S+\s+Released/],
  [`/shards/notaries/NOTARY?cursor=${pairKey(15, 0)}`, "Registered"],
  ["/shards/skipped", "its shard is -1"],
])("%s is accessible, fits a phone and says what it covers", async (path, text) => {
  expect((await tab.page.goto(filled(path))).status()).toBe(200);
  const shown = await tab.page.getByRole("main").innerText();
  expect(shown).toMatch(text);
  expect(shown).toMatch(/covers execution blocks 0 to \d+.*made up/);
  await expectAccessible(tab);
  expect(tab.problems).toEqual([]);
});

test("a transaction's value is shown in ether and its gas price in gwei, both exactly", async () => {
  const { position, transaction } = sample.blobs.find(({ transaction }) => Number(transaction?.value) > 0);
  await tab.page.goto(filled("/shards/0/PERIOD"));
  const row = tab.page.getByRole("region", { name: "Blobs" }).locator("tbody tr").nth(position);
  const [, , value, , gasPrice] = await row.locator("td").allInnerTexts();
  expect([value, gasPrice]).toEqual([
    formatEther(BigInt(transaction.value)),
    formatGwei(BigInt(transaction.gas_price)),
  ]);
});

test("the menu leads to the grid, and a tile to its collation", async () => {
  const { page } = tab;
  await page.goto("/epochs");
  await page.getByRole("navigation", { name: "Main" }).getByRole("link", { name: "Shards" }).click();
  await page.getByRole("link", { name: "Older" }).waitFor();
  await page.goto(`/shards?cursor=${sample.period}`);
  await page.getByTitle(`Shard 0, period ${sample.period}: canonical, with body`).click();
  await page.getByText("its Merkle root matches").waitFor();
});

test.each([
  ["/shards/0/0", 404, "has no collation in period 0"],
  ["/shards/0/999999", 200, "is not indexed"],
  ["/shards/12", 404, "numbered 0 to 11"],
  ["/shards/x/1", 400, "expected a whole number"],
  [`/shards/notaries/0x${"00".repeat(20)}`, 404, "No indexed log names this address"],
])("%s answers %i", async (path, status, text) => {
  const response = await fetch(server.url + path);
  expect([response.status, await response.text()]).toEqual([status, expect.stringContaining(text)]);
});

test("search finds shards, notaries, and collations by any of their hashes", async () => {
  const find = async (query) => (await read(`search?q=${encodeURIComponent(query)}`)).data;
  const transaction = toHex(keccak(fromHex(sample.blobs.find(({ transaction }) => transaction).data)));
  for (const query of [sample.hash, sample.body_root.slice(2), transaction, `Shard 0, period ${sample.period}`]) {
    expect(await find(query)).toEqual([{ kind: "collation", id: `0/${sample.period}` }]);
  }
  expect(await find(sample.voters[0].notary)).toEqual([{ kind: "notary", id: sample.voters[0].notary }]);
  expect([await find("shard 11"), await find("shard 12")]).toEqual([[{ kind: "shard", id: "11" }], []]);
});

test("every route answers as it is described, and no odd parameter makes one fail", async () => {
  const { paths } = await (await fetch(`${server.url}/api/openapi.json`)).json();
  const routes = Object.entries(paths).filter(([, { get }]) => get?.tags[0] === "shards");
  expect(routes).toHaveLength(13);
  const usual = { shard: 0, period: sample.period, address: sample.voters[0].notary };
  const ask = (path, odd = {}) => {
    const filled = path.replace(/\{(\w+)\}/g, (_, name) => encodeURIComponent(odd[name] ?? usual[name]));
    return fetch(`${server.url}/api${filled}?${new URLSearchParams(odd)}`);
  };
  for (const [path, { get }] of routes) {
    const { required } = get.responses[200].content["application/json"].schema;
    expect([path, Object.keys(await (await ask(path)).json())]).toEqual([path, required]);
    const odd = (get.parameters ?? []).flatMap(({ name }) =>
      ["0", "2147483647", "4611686018427387903", "\0", "csv"].map((text) => ({ [name]: text })),
    );
    const statuses = await Promise.all(odd.map(async (values) => (await ask(path, values)).status));
    expect([path, odd.filter((_, position) => statuses[position] >= 500)]).toEqual([path, []]);
  }
});

test("an import with no worker reports on each file, and fails for those that it refuses", async () => {
  await db.$executeRaw`DELETE FROM process_metrics`;
  const folder = scratchDir();
  mkdirSync(join(folder, "more"));
  writeFileSync(join(folder, "1.hex"), `${(await read(`${bodyPath(sample)}/body`)).data}\r\n`);
  writeFileSync(join(folder, "2.bin"), joinBlobs([{ data: Buffer.from("no header has this"), skipEvm: false }]));
  writeFileSync(join(folder, "10\n\x1b[2J.txt"), "notes");
  writeFileSync(join(folder, ".DS_Store"), "clutter");
  writeFileSync(join(folder, "more/huge"), "");
  truncateSync(join(folder, "more/huge"), 2 ** 32);
  symlinkSync(folder, join(folder, "more/loop"));

  const { code, stdout, stderr } = await runSlotwatch([
    "collations",
    "import",
    folder,
    join(folder, "absent"),
    ...storage,
  ]);
  expect(
    stdout
      .replaceAll(`${folder}/`, "")
      .split("\n")
      .filter((line) => /^[a-z]/.test(line)),
  ).toEqual([
    expect.stringMatching(`^available  1.hex: bytes ${sample.body.size}, .*; shard 0 period ${sample.period}$`),
    expect.stringMatching(/^kept {7}2.bin: bytes 32, blobs 1, transactions 0; no indexed header has the Patricia root/),
    expect.stringMatching(/^refused {4}10\ufffd\ufffd\[2J.txt: this is text but not hex/),
    "refused    more/huge: the file is 4294967296 bytes, and a body may be at most 1048576 (1 MiB)",
    "refused    more/loop: this is a folder, not a file",
    "refused    absent: no such file or folder",
  ]);
  expect([code, stderr]).toEqual([1, "slotwatch: 4 refused, and 2 imported\n"]);
});

test("when collations are off, no page, route, description or search result shows them", async () => {
  const get = (path) => fetch(server.url + path);
  const paths = ["/shards", filled("/shards/0/PERIOD"), "/shards/notaries", "/api-docs/shards-list"];
  const observe = async () => ({
    statuses: await Promise.all(
      [...paths, "/api/v1/shards", `/api/v1/${bodyPath(sample)}`].map(async (path) => (await get(path)).status),
    ),
    menu: /href="\/shards"/.test(await (await get("/api-docs")).text()),
    list: /v1\/(shard|notaries)/.test(await (await get("/api-docs")).text()),
    document: /v1\/(shard|notaries)/.test(await (await get("/api/openapi.json")).text()),
    search: (await read("search?q=shard+1")).data.length > 0,
  });
  const all = (status, isShown) => ({
    statuses: Array(6).fill(status),
    ...{ menu: isShown, list: isShown, document: isShown, search: isShown },
  });
  expect(await observe()).toEqual(all(200, true));
  await db.shardManager.updateMany({ data: { enabled: false } });
  onTestFinished(() => db.shardManager.updateMany({ data: { enabled: true } }));
  expect(await observe()).toEqual(all(404, false));
});
