import { randomBytes } from "node:crypto";
import { parse } from "csv-parse/sync";
import { afterAll, beforeAll, expect, test } from "vitest";
import { readPeriods } from "../../core/monitor/figures/read-periods.ts";
import { readStrip } from "../../core/monitor/figures/read-strip.ts";
import { referenceDatabase, withClient } from "../support/database.ts";
import { withIndex } from "../support/index.ts";
import { expected } from "../support/reference.ts";
import { startServer } from "../support/slotwatch.ts";
import { browserTest, expectAccessible, openBrowser } from "../web/browser.ts";
import { capitalOf, ENTRIES, EPOCHS, EVERYONE, HEAD, incomeOf, stretchedReference, total } from "./reference-sums.ts";

const GROUPS = { home: EVERYONE.slice(0, 50), "<b>rack</b> 2": EVERYONE.slice(50) };
const LIST = "home: 0-49\n<b>rack</b> 2: 50-139\n140";
const BLOCKS = expected("blocks");

let databaseUrl;
let server;
let id;
beforeAll(async () => {
  databaseUrl = await referenceDatabase();
  server = await startServer(["serve", "--database-url", databaseUrl, "--dashboard-storage-mb", 1]);
  id = (await create(LIST)).dashboard_id;
});
afterAll(() => server.stop());

const sql = (text) => withClient(databaseUrl, (client) => client.query(text));
const ask = async (path, init, { url } = server) => (await fetch(`${url}/api/v1/dashboards${path}`, init)).json();
const create = (body, at) => ask("", { method: "POST", body }, at);
const entriesOf = (members) => ENTRIES.filter(({ validator }) => members.includes(validator));
const randomKeys = (count) => Array.from({ length: count }, () => randomBytes(48).toString("hex")).join("\n");

function expectedFigures(members) {
  const entries = entriesOf(members);
  const slots = BLOCKS.filter(({ proposer }) => members.includes(proposer));
  return {
    income: `${incomeOf(entries)}`,
    capital: `${capitalOf(entries)}`,
    unexplained: "0",
    missed_slashing: `${0 - total(entries.filter(({ kind }) => kind.endsWith("_penalty")))}`,
    proposals_made: slots.filter(({ root }) => root).length,
    proposals_missed: slots.filter(({ root }) => !root).length,
  };
}

test("totals, groups and validators are the sums of the spec's values, to the gwei", async () => {
  const expectedGroup = (members) => ({
    validators: members.length,
    balance: `${members.reduce((sum, validator) => sum + HEAD.balances[validator], 0)}`,
    periods: { day: expectedFigures(members), all: expectedFigures(members) },
  });
  const overview = await ask(`/${id}`);
  expect(overview).toMatchObject({
    total: expectedGroup(EVERYONE),
    groups: [...Object.values(GROUPS), []].map(expectedGroup),
    not_on_chain: { count: 1, names: ["140"] },
  });
  expect(overview.groups.map(({ label }) => label)).toEqual([...Object.keys(GROUPS), "default"]);
  // The network's figure lacks the four slots of the head's epoch.
  expect(overview.total.periods.all.efficiency).toBeCloseTo(overview.periods.all.network_efficiency, 1);

  const first = await ask(`/${id}/validators?limit=100`);
  const rest = await ask(`/${id}/validators?limit=100&cursor=${first.next_cursor}`);
  expect([...first.data, ...rest.data]).toMatchObject(
    EVERYONE.map((index) => ({
      validator_index: index,
      balance: `${HEAD.balances[index]}`,
      ...expectedFigures([index]),
    })),
  );
  const report = parse(await (await fetch(`${server.url}/api/v1/dashboards/${id}/export?group=home`)).text(), {
    columns: true,
  });
  expect(report.map(({ income }) => income)).toEqual(GROUPS.home.map((index) => expectedFigures([index]).income));
});

test("APR is over the active effective balance, missed sync income is twice the penalties, and the slashed are worst", async () => {
  const epochs = EPOCHS.filter(({ duties }) => duties.some(({ validator_index }) => validator_index === 1));
  const versions = await sql("SELECT DISTINCT effective_balance FROM validator_versions WHERE validator = 1");
  expect([epochs.length, versions.rows]).toEqual([81, [{ effective_balance: "32000000000" }]]);
  const { all } = (await ask("/1")).total.periods;
  expect(all.apr).toBeCloseTo((incomeOf(entriesOf([1])) / 32e9) * ((365.25 * 86_400) / (660 * 6)), 9);

  // Before Electra a validator has one seat, so a missed message loses the reward and costs as much again.
  const member = EVERYONE.find((index) => {
    const entries = entriesOf([index]).filter(({ kind }) => kind === "sync_committee");
    return (
      entries.some(({ amount }) => amount < 0) && entries.every(({ slot }) => slot < 352) && HEAD.balances[index] > 0
    );
  });
  const penalties = entriesOf([member]).filter(({ kind, amount }) => kind === "sync_committee" && amount < 0);
  expect((await ask(`/${member}`)).total.periods.all.missed_sync_committee).toBe(`${-2 * total(penalties)}`);

  const worst = await ask(`/${id}/validators?order=worst&limit=5`);
  expect(worst.data.filter(({ missed_slashing }) => missed_slashing !== "0")).toHaveLength(5);
});

test("a day, a week, a month and all time each have their own slots, across rollup periods", async () => {
  // Two hours a slot, and so 55 days.
  const url = await stretchedReference("2024-01-01T00:00:00Z", 7200);
  const periods = await withIndex(url, (view) => readPeriods(view, EVERYONE));
  for (const [period, days] of Object.entries({ day: 1, week: 7, month: 30, all: 55 })) {
    const entries = ENTRIES.filter(({ slot }) => slot >= 660 - 12 * days);
    const { income, capital, balance, proposalsMissed } = periods[period].table.sum(EVERYONE);
    expect([income, capital, balance, proposalsMissed].map(Number), period).toEqual([
      incomeOf(entries),
      capitalOf(entries),
      HEAD.balances.reduce((a, b) => a + b),
      BLOCKS.filter(({ slot, root }) => !root && slot >= 660 - 12 * days).length,
    ]);
  }
  const atOnce = await withIndex(databaseUrl, (view) => readPeriods(view, EVERYONE));
  expect(periods.all.table.sum(EVERYONE).syncIdeal).toBe(atOnce.all.table.sum(EVERYONE).syncIdeal);
});

test("the strip has each slot's votes as the spec assigns and counts them", async () => {
  const [epoch, members] = [80, EVERYONE.filter((index) => index % 3 > 0)];
  const strip = await withIndex(databaseUrl, async (view) =>
    readStrip(view, members, await view.db.epoch.findFirst({ where: { epoch, canonical: true } })),
  );
  expect(strip).toMatchObject(
    BLOCKS.filter(({ slot }) => slot >> 3 === epoch).map(({ slot, root, proposer }) => {
      const duties = EPOCHS[epoch].duties.filter(
        (duty) => duty.slot === slot && members.includes(duty.validator_index),
      );
      return {
        slot,
        block: root ? "proposed" : "missed",
        proposer: members.includes(proposer) ? proposer : null,
        votesDue: duties.length,
        votesIncluded: duties.filter(({ inclusion_slot }) => inclusion_slot !== null).length,
      };
    }),
  );
  const { proposals, slots } = await ask(`/${id}/duties`);
  expect(slots.map(({ block }) => block).join()).toBe("proposed,".repeat(4) + Array(4).fill("upcoming").join());
  expect(proposals.map(({ slot }) => slot)).toEqual(Array.from({ length: 12 }, (_, offset) => 660 + offset));
});

test("short lists live in their link; long ones are stored once, up to the cap, in place of those long unopened", async () => {
  const { rows } = await sql("SELECT encode(pubkey, 'hex') AS key FROM validators WHERE index IN (4, 5, 9)");
  expect(await create(rows.map(({ key }) => key).join("\n"))).toMatchObject({ dashboard_id: "4-5,9", validators: 3 });
  expect((await sql("SELECT FROM dashboards")).rowCount).toBe(0);

  const keys = randomKeys(6000);
  const stored = await create(keys);
  expect(await create(keys)).toEqual({
    dashboard_id: stored.dashboard_id,
    validators: 0,
    not_on_chain: 6000,
    notes: [],
  });
  expect((await create(randomKeys(6000))).message).toMatch(/no room/);
  await sql("UPDATE dashboards SET opened_at = now() - interval '91 days'");
  expect((await create(randomKeys(6000))).not_on_chain).toBe(6000);
  expect((await ask(`/${stored.dashboard_id}`)).code).toBe("NOT_FOUND");

  expect((await create("0-100000")).message).toMatch(/more than 100,000/);
  expect((await ask("/0-100000")).message).toMatch(/more than 100,000/);
  expect((await ask("/zNotDeflated")).code).toBe("NOT_FOUND");
  expect((await create((await ask(`/${id}/list`)).text)).dashboard_id).toBe(id);
});

test("on a read-only database role, dashboards open and short lists can be made; a list is charged by its size", async () => {
  const stored = (await create(randomKeys(10))).dashboard_id;
  const role = `reader_${randomBytes(4).toString("hex")}`;
  await sql(
    `CREATE ROLE ${role} LOGIN PASSWORD 'p' IN ROLE pg_read_all_data; UPDATE dashboards SET opened_at = '2020-01-01'`,
  );
  const url = Object.assign(new URL(databaseUrl), { username: role, password: "p" }).href;
  await using reader = await startServer(["serve", "--database-url", url, "--rate-limit", 2000]);
  expect((await ask(`/${stored}`, {}, reader)).not_on_chain.count).toBe(10);
  expect((await create(LIST, reader)).dashboard_id).toBe(id);
  expect((await create(randomKeys(10), reader)).message).toMatch(/stores no lists/);

  // Each costs over 400 units, whether it is taken or refused.
  const codes = [];
  for (const ids of ["0-99999", "0-100000"]) codes.push((await create(ids, reader)).code);
  for (const ids of ["0-100000", "0-100001", "0-100002"]) codes.push((await ask(`/${ids}`, {}, reader)).code);
  expect(codes).toEqual([undefined, "BAD_REQUEST", "BAD_REQUEST", "BAD_REQUEST", "TOO_MANY_REQUESTS"]);
});

browserTest("a visitor pastes or uploads a list, reads its dashboard, and downloads a report", async () => {
  const tab = await openBrowser(server.url);
  const { page } = tab;
  try {
    await page.goto("/dashboard");
    await expectAccessible(tab);
    const list = page.getByRole("textbox", { name: "Validators" });
    await list.fill("1\n2x");
    await page.getByRole("button", { name: "Open dashboard" }).click();
    await page.getByText('line 2: "2x" is not an index').waitFor();
    expect(tab.problems.splice(0)).toEqual([expect.stringContaining("400")]);

    const buffer = Buffer.from(`\ufeffOur fleet\r\n${LIST.replaceAll("\n", "\r\n")}`, "utf16le");
    await page.getByLabel("Upload a file").setInputFiles({ name: "list.txt", mimeType: "text/plain", buffer });
    await page.getByRole("link", { name: "Go on to the dashboard" }).click();
    await page.waitForURL(`/dashboard/${id}`);
    const week = page.getByRole("region", { name: "Income by period" }).getByRole("row", { name: /7 days/ });
    expect(await week.textContent()).toContain(Math.abs(incomeOf(ENTRIES)).toLocaleString("en-US"));
    await expectAccessible(tab);

    await page.getByRole("link", { name: "<b>rack</b> 2" }).click();
    await page.getByRole("heading", { name: "<b>rack</b> 2" }).waitFor();
    await page.getByLabel("Time zone").fill("Europe/Berlin");
    const download = page.waitForEvent("download");
    await page.getByRole("button", { name: "Download" }).click();
    const rows = parse(Buffer.concat(await (await (await download).createReadStream()).toArray()), { columns: true });
    expect(new Set(rows.map(({ date, group }) => `${date} ${group}`))).toEqual(
      new Set(["2023-11-14 <b>rack</b> 2", "2023-11-15 <b>rack</b> 2"]),
    );

    await page.getByRole("link", { name: "Edit the list" }).click();
    await page.getByRole("link", { name: "140 validators: home" }).waitFor();
    await list.fill("7, 8");
    await page.getByRole("button", { name: "Open dashboard" }).click();
    await page.getByRole("region", { name: "Validators" }).getByRole("link", { name: "8" }).waitFor();
    expect(tab.problems).toEqual([]);
  } finally {
    await tab.close();
  }
});
