import { spawnSync } from "node:child_process";
import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { afterAll, beforeAll, expect, test } from "vitest";
import { parse } from "yaml";
import { referenceDatabase, withClient } from "../support/database.ts";
import { expectRefusal, startServer, waitFor } from "../support/slotwatch.ts";
import { browserTest, expectAccessible, openBrowser } from "../web/browser.ts";
import { scratchFile, startReceiver } from "./receivers.ts";
import { ENTRIES, HEAD, incomeOf } from "./reference-sums.ts";

const TOKEN = "the-admin-token-of-this-test";
const RULES = "monitoring/prometheus-rules.yml";
/** In CI these run regardless, and fail without it. */
const LACKS_PROMTOOL = !process.env.CI && spawnSync("promtool", ["--version"]).status !== 0;

let databaseUrl;
let receiver;
let server;
let listFile;
beforeAll(async () => {
  [databaseUrl, receiver] = [await referenceDatabase(), await startReceiver()];
  listFile = scratchFile('index,label\n28,"a ""b"""\n29,"a ""b"""\n30,\n900,');
  const alertsFile = scratchFile({ targets: [{ type: "slack", name: "of-the-file", url: `${receiver.url}/SECRET` }] });
  const files = ["--validator-monitor-file", listFile, "--alerts-file", alertsFile];
  server = await startServer(["serve", "--database-url", databaseUrl, "--admin-token", TOKEN, ...files]);
});
afterAll(async () => {
  await server.stop();
  await receiver[Symbol.asyncDispose]();
});

const metricsWith = (text) =>
  waitFor(`metrics with ${text}`, async () => {
    const metrics = await (await fetch(`${server.url}/metrics`)).text();
    return metrics.includes(text) && metrics;
  });

async function ask(method, path, { token = TOKEN, body } = {}) {
  const headers = token ? { authorization: `Bearer ${token}` } : {};
  const response = await fetch(`${server.url}/api/v1${path}`, { method, headers, body: JSON.stringify(body) });
  return { status: response.status, body: await response.json() };
}

const promtool = (args, input) => {
  const { status, stdout, stderr } = spawnSync("promtool", args, { input, encoding: "utf8" });
  return status === 0 || stdout + stderr;
};

test("/metrics has each group and each validator, and the rules and the Grafana dashboard ask only for what it has", async () => {
  const metrics = await metricsWith("slotwatch_monitor_validator_balance_gwei");
  const income = incomeOf(ENTRIES.filter(({ validator }) => validator === 28 || validator === 29));
  expect(metrics).toContain(`slotwatch_monitor_income_gwei{group="a \\"b\\""} ${income}\n`);
  expect(metrics).toContain('slotwatch_monitor_slashed{group="a \\"b\\""} 1\n');
  expect(metrics).toContain('slotwatch_monitor_not_on_chain{group="default"} 1\n');
  expect(metrics).toContain(
    `slotwatch_monitor_validator_balance_gwei{group="default",validator="30"} ${HEAD.balances[30]}\n`,
  );

  const { panels, templating } = JSON.parse(readFileSync("monitoring/grafana-dashboard.json", "utf8"));
  const queries = [
    ...panels.flatMap(({ targets }) => targets),
    ...parse(readFileSync(RULES, "utf8")).groups.flatMap(({ rules }) => rules),
  ].map(({ expr }) => expr);
  const selectors = [...queries, templating.list[1].query].flatMap((query) => [
    ...query.matchAll(/(slotwatch_\w+)(\{.*?\})?/g),
  ]);
  expect(selectors.length).toBeGreaterThan(30);
  for (const [selector, name, labels = ""] of selectors) {
    const series = metrics.split("\n").filter((line) => line.split(/[{ ]/)[0] === name);
    const wanted = labels.match(/\w+="[^"]*"|\w+=(?=~)/g) ?? [];
    expect(
      series.some((line) => wanted.every((label) => line.includes(label))),
      selector,
    ).toBe(true);
  }
});

test.skipIf(LACKS_PROMTOOL)(
  "promtool accepts the metrics, the rules and the dashboard's queries, and the rules fire",
  async () => {
    expect(promtool(["check", "metrics"], await metricsWith("slotwatch_monitor_income_gwei"))).toBe(true);
    const { panels } = JSON.parse(readFileSync("monitoring/grafana-dashboard.json", "utf8"));
    const rules = panels
      .flatMap(({ targets }) => targets)
      .map(({ expr }, position) => ({ record: `panel_${position}`, expr }));
    expect(promtool(["check", "rules", RULES, scratchFile({ groups: [{ name: "panels", rules }] })])).toBe(true);
    expect(promtool(["test", "rules", "test/monitor/rule-cases.yml"])).toBe(true);
  },
);

test("the list is read again when it changes: a bad one changes nothing, and a long one has totals only", async () => {
  writeFileSync(listFile, "1\noops");
  await waitFor("the refusal", () => server.output.stdout.includes('line 2: "oops"'));
  await metricsWith('validator="30"');

  const key = "cd".repeat(48);
  renameSync(scratchFile(`fleet: 0-63\nlater: ${key}`), listFile);
  expect(await metricsWith('group="fleet",validator="63"')).not.toContain('group="default"');
  expect(server.output.stdout).toContain(`not on chain yet: 0x${key}`);

  // The key appears, as the 65th validator.
  await withClient(databaseUrl, (client) =>
    client.query(`UPDATE validators SET pubkey = '\\x${key}' WHERE index = 100`),
  );
  writeFileSync(listFile, `later: ${key}\nfleet: 0-63`);
  const metrics = await metricsWith(`slotwatch_monitor_balance_gwei{group="later"} ${HEAD.balances[100]}\n`);
  expect(metrics).not.toContain("validator=");
});

test("a file that cannot be read stops the command before anything starts", async () => {
  const worker = ["worker", "--database-url", databaseUrl];
  await expectRefusal([...worker, "--validator-monitor-file", scratchFile("1\n0x12")], /file: line 2: "0x12"/);
  await expectRefusal(
    [...worker, "--alerts-file", scratchFile("offline-epochs: many")],
    /file: offline_epochs must be/,
  );
});

test("without the admin token nobody sets or sees a target, the history or the watched validators", async () => {
  const target = { type: "slack", name: "intruder", url: `${receiver.url}/intruder` };
  for (const token of [null, "wrong"]) {
    const answers = [
      await ask("POST", "/alerts/targets", { token, body: { target } }),
      await ask("PUT", "/alerts/watched", { token, body: { dashboard_id: "1" } }),
      await ask("DELETE", "/alerts/targets/of-the-file", { token }),
      await ask("POST", "/alerts/test", { token }),
      ...(await Promise.all(
        ["/alerts", "/alerts/targets", "/alerts/monitor"].map((path) => ask("GET", path, { token })),
      )),
    ];
    expect(answers.map(({ status }) => status)).toEqual(Array(7).fill(401));
  }
  expect((await ask("GET", "/dashboards/watched", { token: null })).status).toBe(404);
  const { dashboard_id } = (await ask("GET", "/alerts/monitor")).body;
  expect((await ask("GET", `/dashboards/${dashboard_id}`, { token: null })).body.total.validators).toBeGreaterThan(0);
  const clash = await ask("POST", "/alerts/targets", { body: { target: { ...target, name: "of-the-file" } } });
  expect(clash.body.message).toMatch(/has this name/);
});

browserTest(
  "the admin signs in, watches a dashboard, adds a target and sends a trial; no secret shows anywhere",
  async () => {
    writeFileSync(listFile, "fleet: 1");
    receiver.answers["/added/SECRET"] = [[500]];
    const tab = await openBrowser(server.url);
    const { page } = tab;
    const press = (name) => page.getByRole("button", { name, exact: true }).click();
    try {
      await page.goto("/alerts?watch=120-121");
      await page.getByLabel("Admin token").fill("wrong");
      await press("Sign in");
      await page.getByText("That is not the admin token").waitFor();
      expect(await page.content()).not.toContain("of-the-file");
      await page.getByLabel("Admin token").fill(TOKEN);
      await press("Sign in");

      await press("Watch");
      await page.getByLabel("Name").fill("added");
      await page.getByLabel("URL").fill("nonsense");
      await page.getByLabel("Signing secret").fill("SECRET");
      await press("Add target");
      await page.getByText("url: must be a URL").waitFor();
      await page.getByLabel("URL").fill(`${receiver.url}/added/SECRET`);
      await press("Add target");
      await page.getByRole("button", { name: "Remove" }).waitFor();
      await press("Send a trial");
      await page.getByText("added: sent, in 2 attempts").waitFor();
      await page.getByText("of-the-file: sent").waitFor();
      await metricsWith('slotwatch_monitor_validators{group="default",status="active_ongoing"} 2');
      await expectAccessible(tab);

      await page.reload();
      const shown = [
        await page.content(),
        await ask("GET", "/alerts"),
        await ask("GET", "/alerts/targets"),
        server.output,
      ];
      expect(JSON.stringify(shown)).not.toMatch(new RegExp(`SECRET|${TOKEN}|${receiver.url}`));
      await press("Remove");
      await page.getByRole("button", { name: "Remove" }).waitFor({ state: "detached" });
      await press("Sign out");
      await page.getByLabel("Admin token").waitFor();
      expect(tab.problems).toEqual([]);
    } finally {
      await tab.close();
    }
    expect(receiver.taken("/SECRET")).toHaveLength(1);

    await using open = await startServer(["serve", "--database-url", databaseUrl]);
    const html = await (await fetch(`${open.url}/alerts`)).text();
    expect(html).toContain("A trial alert");
    expect(html + (await (await fetch(`${open.url}/api/v1/alerts`)).text())).not.toContain("of-the-file");
    expect((await fetch(`${open.url}/api/v1/alerts/test`, { method: "POST" })).status).toBe(403);
  },
);
