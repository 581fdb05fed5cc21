import { mkdirSync, symlinkSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { formatEther, formatGwei } from "viem";
import { afterAll, beforeAll, expect, test } from "vitest";
import { fromHex, toHex } from "../../core/bytes.ts";
import { joinBlobs } from "../../core/shards/body.ts";
import { keccak } from "../../core/shards/evm.ts";
import { emptyDatabase } from "../support/database.ts";
import { scratchDir } from "../support/scratch.ts";
import { runSlotwatch, startServer, waitFor } from "../support/slotwatch.ts";
import { expectAccessible, openBrowser } from "../web/browser.ts";

let [server, tab, storage] = [];
/** Of the demo's collations, a canonical one that has a note of markup in its body. */
let sample;

const read = async (path) => (await fetch(`${server.url}/api/v1/${path}`)).json();
const bodyPath = ({ shard, period }) => `shards/${shard}/collations/${period}`;

beforeAll(async () => {
  storage = ["--database-url", await emptyDatabase()];
  server = await startServer(["--demo-shards", ...storage, "--data-dir", scratchDir()]);
  tab = await openBrowser(server.url);
  const markup = toHex(Buffer.from("<script>"));
  sample = await waitFor(
    "a body with markup",
    async () => {
      for (const collation of (await read("shards/0/collations?canonical=true&limit=100")).data?.toReversed() ?? []) {
        const blobs = collation.body ? (await read(`${bodyPath(collation)}/blobs`)).data : [];
        if (blobs.some(({ data }) => data.startsWith(markup)))
          return { ...(await read(bodyPath(collation))).data, blobs };
      }
    },
    { intervalMs: 500 },
  );
});
afterAll(() => Promise.all([tab?.close(), server?.stop()]));

const filled = (path) => path.replace("PERIOD", sample.period).replace("NOTARY", sample.voters[0].notary);

test.each([
  ["/shards", "1 log of the contract had to be skipped"],
  ["/shards/0/PERIOD", "<script>alert(1)</script> stays text"],
  ["/shards/10?show=candidates", "Forked off"],
  ["/shards/notaries", "Released"],
  ["/shards/notaries/NOTARY", "Registered"],
  ["/shards/skipped", "its shard is -1"],
])("%s is accessible, fits a phone and says what it covers", async (path, text) => {
  expect((await tab.page.goto(filled(path))).status()).toBe(200);
  const shown = await tab.page.getByRole("main").innerText();
  expect(shown).toContain(text);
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

test("an import beside the running slotwatch reports on each file, and fails for those that it refuses", async () => {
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
