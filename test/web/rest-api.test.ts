import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { referenceDatabase } from "../support/database.ts";
import { expected } from "../support/reference.ts";
import { type Explorer, serveExplorer } from "./explorer.ts";

let explorer: Explorer;

beforeAll(async () => {
  explorer = await serveExplorer(await referenceDatabase());
});
afterAll(() => explorer?.stop());

const read = async (path: string) => (await explorer.get(`/api/v1/${path}`)).body;
const upTo = (count: number) => Array.from({ length: count }, (_, index) => index);
const sum = (amounts: string[]) => String(amounts.reduce((total, amount) => total + BigInt(amount), 0n));

async function readEveryPage(path: string, limit: number) {
  let page = await read(`${path}?limit=${limit}`);
  const rows = page.data;
  while (page.next_cursor !== null) {
    page = await read(`${path}?limit=${limit}&cursor=${page.next_cursor}`);
    expect(page.data).not.toEqual([]);
    rows.push(...page.data);
  }
  return rows;
}

test("the status names the head and what is covered", async () => {
  const wholeChain = [{ first_slot: 0, last_slot: 659 }];
  expect(await explorer.status()).toMatchObject({
    network: { name: "reference", slots_per_epoch: 8 },
    demo: false,
    head_slot: 659,
    head_root: expected("head").root,
    justified_epoch: 81,
    finalized_epoch: 80,
    coverage: { blocks: wholeChain, rewards: wholeChain },
    unexplained_entries: 0,
    p2p_addresses: [],
  });
});

test("every route of the OpenAPI document answers with the fields it describes", async () => {
  const { paths } = (await explorer.get("/api/openapi.json")).body;
  expect(Object.keys(paths)).toEqual(expect.arrayContaining(["/status", "/v1/validators/{validator_id}/ledger"]));
  const samples = {
    slot: 20,
    epoch: 20,
    block_id: 20,
    validator_id: 20,
    position: 0,
    period: 5,
    queue: "deposits",
    address: (await read("validators/20")).data.withdrawal_address,
    root: expected("head").root,
    versioned_hash: (await read("blocks/293/blobs")).data.blobs[0].versioned_hash,
  };
  for (const [path, { get }] of Object.entries(paths)) {
    // The monitor's routes need lists and tokens, and some a Gloas chain. They have tests of their own.
    if (!path.endsWith("/validators/summary") && (!get || /dashboard|alert|monitor|builders\/|bid$/.test(path)))
      continue;
    const { status, body } = get
      ? await explorer.get(`/api${path.replace(/\{(\w+)\}/g, (_, name) => samples[name])}?q=20`)
      : await explorer.post(`/api${path}`, '{"validators": [20]}');
    const { required } = (get ?? paths[path].post).responses[200].content["application/json"].schema;
    expect({ path, status, fields: Object.keys(body) }).toEqual({ path, status: 200, fields: required });
  }
});

test("tRPC gives what REST gives", async () => {
  const { body } = await explorer.get(`/api/trpc/slots.get?input=${encodeURIComponent('{"slot":180}')}`);
  expect(body.result.data).toEqual(await read("slots/180"));
});

describe("paging has no gaps and no repeats", () => {
  test("in slots", async () => {
    const slots = (await readEveryPage("slots", 60)).reverse();
    expect(slots.map(({ slot }) => slot)).toEqual(upTo(660));
    expect(slots.slice(1).map((slot) => [slot.proposer_index, slot.block?.root ?? null])).toEqual(
      expected("blocks").map(({ proposer, root }) => [proposer, root]),
    );
    expect(slots.filter(({ status }) => status === "orphaned").map(({ orphans }) => orphans[0].root)).toEqual(
      expected("orphans").map(({ root }) => root),
    );
  });

  test("in epochs", async () => {
    const epochs = (await readEveryPage("epochs", 30)).reverse();
    expect(epochs.map(({ epoch }) => epoch)).toEqual(upTo(83));
    expect(epochs.filter(({ participation }) => !participation).map(({ epoch }) => epoch)).toEqual([81, 82]);
    const leaks = epochs.filter(({ participation }) => participation?.leak).map(({ epoch }) => epoch);
    expect(leaks).toEqual([5, 6, 7, 8, 9, 27, 28, 29, 30, 31, 32]);
  });

  test("in validators", async () => {
    const validators = await readEveryPage("validators", 33);
    expect(validators.map(({ index, balance }) => [index, Number(balance)])).toEqual([
      ...expected("head").balances.entries(),
    ]);
  });

  test("in a validator's proposals", async () => {
    const duties = expected("blocks").filter(({ proposer }) => proposer === 2);
    const proposals = await readEveryPage("validators/2/proposals", 2);
    expect(proposals.map(({ slot }) => slot).reverse()).toEqual(duties.map(({ slot }) => slot));
  });
});

describe("a validator's ledger", () => {
  test("adds up within each epoch and from one to the next", async () => {
    const { data, ...range } = await read("validators/20/ledger");
    expect(range).toEqual({
      apr: expect.any(Number),
      validator_index: 20,
      from_epoch: 0,
      to_epoch: 82,
      coverage: [{ from_epoch: 0, to_epoch: 82 }],
    });
    for (const [position, row] of data.entries()) {
      const amountsOf = (wanted: string) =>
        row.entries.filter((entry) => entry.class === wanted).map(({ amount }) => amount);
      expect([row.income, row.capital]).toEqual([sum(amountsOf("income")), sum(amountsOf("capital"))]);
      expect(row.ideal_income).toBe(sum(row.entries.flatMap(({ ideal }) => ideal ?? [])));
      expect(row.closing_balance).toBe(data[position + 1]?.opening_balance ?? String(expected("head").balances[20]));
      expect(row.settled).toBe(row.epoch < 82);
    }
  });

  test("sums to its daily totals", async () => {
    const { data: epochs } = await read("validators/20/ledger");
    expect((await read("validators/20/daily_totals")).data).toMatchObject([
      {
        date: "2023-11-14",
        complete: false,
        opening_balance: "32000000000",
        income: sum(epochs.map(({ income }) => income)),
        by_kind: { withdrawal: sum(epochs.map(({ capital }) => capital)) },
      },
    ]);
  });

  test.each([
    ["ledger", 82],
    ["attestations", 80],
  ])("/%s takes a public key, and says where 1000 epochs outrun the index", async (route, lastEpoch) => {
    const { pubkey } = (await read("validators/20")).data;
    const { coverage, data } = await read(`validators/${pubkey}/${route}?from_epoch=70&to_epoch=1069`);
    expect(coverage).toEqual([{ from_epoch: 70, to_epoch: lastEpoch }]);
    expect(data.map(({ epoch }) => epoch)).toEqual(upTo(lastEpoch + 1).slice(70));
    expect(await read(`validators/20/${route}?from_epoch=2147483647`)).toMatchObject({ coverage: [], data: [] });
    expect((await read(`validators/20/${route}?from_epoch=0&to_epoch=1000`)).message).toContain("at most 1000");
  });
});

test.each([
  ["slots?limit=0", "limit"],
  ["slots?limit=101", "limit"],
  ["slots?cursor=2147483648", "cursor"],
  ["slots/1e2?constructor=1", "slot"],
  ["slots/%zz", "percent escape"],
  ["epochs/-1", "epoch"],
  ["blocks/0x12", "block_id"],
  ["validators/seven/ledger", "validator_id"],
  ["validators/7/ledger?from_epoch=99999999999999999999", "from_epoch"],
  ["validators/7/ledger?from_epoch=1&from_epoch=2", "from_epoch"],
  ["validators/7/attestations?from_epoch=5&to_epoch=4", "ends before it starts"],
  ["validators/7/daily_totals?to_date=2023-02-30", "to_date"],
  ["validators/7/daily_totals?to_date=0001-01-01", "to_date"],
  ["validators/7/daily_totals?from_date=2012-01-01&to_date=2023-12-31", "at most 3660"],
  ["search", "q"],
  [`search?q=${"a".repeat(257)}`, "at most 256"],
  ["slots?status=lost", "status"],
  ["slots?proposer=0x12", "proposer"],
  [`slots?graffiti=${"a".repeat(33)}`, "1 to 32"],
  ["validators?sort=balance", "sort"],
  ["validators?cursor=1_2_3", "cursor"],
  ["validators?sort=exit_epoch&cursor=5", "another sort"],
  ["leaderboard?days=2", "1, 7, 30, 365"],
  ["addresses/0x1234", "40 hex digits"],
  ["epochs/5/misses?missed=all", "missed"],
])("%s is refused, naming %s", async (path, cause) => {
  const body = { code: "BAD_REQUEST", message: expect.stringContaining(cause) };
  expect(await explorer.get(`/api/v1/${path}`)).toMatchObject({ status: 400, body });
});

test.each([
  ["slots/660", true],
  ["epochs/2147483647/slots", true],
  ["blocks/genesis/operations", true],
  ["epochs/81/misses", true],
  ["blocks/304", false],
  ["blocks/500/attestations/99", false],
  ["blocks/500/attestations/0?committee=63", false],
  [`addresses/0x${"00".repeat(20)}`, false],
  ["validators/140/ledger", false],
  ["validators/18446744073709551615", false],
  ["nothing", false],
])("%s is not found, with not_indexed %s", async (path, not_indexed) => {
  expect(await explorer.get(`/api/v1/${path}`)).toMatchObject({ status: 404, body: { data: { not_indexed } } });
});
