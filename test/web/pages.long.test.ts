import { afterAll, afterEach, beforeAll, expect } from "vitest";
import { referenceDatabase } from "../support/database.ts";
import { expected } from "../support/reference.ts";
import { DESKTOP, expectAccessible, openBrowser, PHONE, type Tab, browserTest as test } from "./browser.ts";
import { type Explorer, expectedSlot, serveExplorer } from "./explorer.ts";
import { pageRoutes, walkedElsewhere } from "./walk.ts";

let explorer: Explorer;
let tab: Tab;
let address: string;

beforeAll(async () => {
  explorer = await serveExplorer(await referenceDatabase());
  await explorer.sql("UPDATE chain SET demo = true");
  address = (await explorer.get("/api/v1/validators/20")).body.data.withdrawal_address;
  tab = await openBrowser(explorer.url);
});
afterEach(() => expect(tab.problems.splice(0)).toEqual([]));
afterAll(() => Promise.all([tab?.close(), explorer?.stop()]));

const mainText = () => tab.page.getByRole("main").innerText();
const link = (name: string) => tab.page.getByRole("link", { name, exact: true });
/** The home page's stream opens once its scripts have taken over. */
async function openHome() {
  await tab.page.goto("/");
  await tab.page.getByText("Live", { exact: true }).waitFor();
}
const heading = (name: string) => tab.page.getByRole("heading", { name, exact: true });

const WALK = [
  ["/", 200, "Reference beacon chain", "Consolidations"],
  ["/epochs?cursor=6", 200, "Epochs", "Leak"],
  ["/epochs/56", 200, "Epoch 56", "6 proposed, 2 orphaned"],
  ["/slots?cursor=8", 200, "Slots", "Proposed"],
  ["/slots/0", 200, "Slot 0", "by its header alone"],
  ["/slots/304", 200, "Slot 304", "Scheduled proposer"],
  ["/slots/371", 200, "Slot 371", "Packing"],
  ["/slots/659/attestations/0", 200, "Attestation 0", "Signed: "],
  [`/slots/${expected("orphans")[0].root}`, 200, "Slot 180", "lost fork choice"],
  ["/slots/660", 200, "Slot 660 is not indexed", "slots 0 to 659"],
  ["/validators?cursor=130", 200, "Validators", "139"],
  ["/leaderboard?order=lowest&cursor=130", 200, "Leaderboard", "finalized slots 0 to"],
  ["/addresses/ADDRESS", 200, "Withdrawal address", "of the ideal"],
  ["/validators/5", 200, "Validator 5", "tips and MEV go to the fee recipient"],
  ["/validators/20/statement?to_epoch=5", 200, "Validator 20", "Epochs 0 to 5"],
  ["/validators/20/days", 200, "Validator 20", "Part of the day"],
  ["/validators/5/misses?to_epoch=12", 200, "Validator 5", "No vote included"],
  ["/validators/5/votes?to_epoch=8", 200, "Validator 5", "Never"],
  ["/validators/2/proposals", 200, "Validator 2", "Orphaned"],
  ["/validators/20/sync", 200, "Validator 20", "It signed"],
  ["/search?q=5", 200, "Which one?", "Epoch 5"],
  ["/unexplained", 200, "Unexplained entries", "There are none"],
  ["/peers", 200, "Peers", "not being fed from the peer-to-peer network"],
  ["/validators/140", 404, "Not found", "No indexed validator has this index"],
  ["/nowhere", 404, "Not found", "names no page"],
];

test("every page is walked, here or in another file", () => {
  const addresses = [...WALK.map(([path]) => path), ...walkedElsewhere(import.meta.filename)];
  const routes = [...pageRoutes()];
  expect(routes.map(([route]) => route)).toEqual(expect.arrayContaining(["/", "/validators/[id]/sync"]));
  expect(routes.filter(([, pattern]) => !addresses.some((path) => pattern.test(path))).map(([route]) => route)).toEqual(
    [],
  );
});

test.each(WALK)("%s is marked as a demo, accessible, and fits a phone", async (path, status, title, text) => {
  const { page, problems } = tab;
  expect((await page.goto(path.replace("ADDRESS", address)))?.status()).toBe(status);
  await heading(title).first().waitFor();
  // The browser itself logs a document's 404.
  if (status === 404) expect(problems.shift()).toContain("404");
  expect(await mainText()).toContain(text);
  expect(await page.getByRole("banner").innerText()).toContain("Demo chain");
  await page.locator("details").evaluateAll((all) => all[1]?.setAttribute("open", ""));
  await expectAccessible(tab);
});

test.each([
  ["/validators/140", 404, "No indexed validator has this index"],
  [`/slots/0x${"00".repeat(32)}`, 404, "No indexed block has this root"],
  ["/nowhere", 404, "names no page"],
  ["/validators/5?from=yesterday", 400, "from: expected an epoch, or a date"],
  ["/slots?proposer=me", 400, "proposer: expected a validator index or a public key"],
])("%s answers %i, and says why without scripts", async (path, status, text) => {
  const response = await fetch(explorer.url + path);
  expect(response.status).toBe(status);
  expect(/<main.*<\/main>/s.exec(await response.text())?.[0]).toContain(text);
});

test("every link of the navigation leads to a page", async () => {
  await tab.page.goto("/unexplained");
  const paths = await tab.page.locator("#menu a").evaluateAll((all) => all.map((each) => each.getAttribute("href")));
  expect(paths).toContain("/leaderboard");
  const routes = [...pageRoutes().keys()];
  expect(paths.filter((path) => !routes.includes(path))).toEqual([]);
});

test("on a phone the menu opens by keyboard, and closes on the way to a page", async () => {
  const { page } = tab;
  await page.setViewportSize(PHONE);
  await openHome();
  expect(await link("Leaderboard").isVisible()).toBe(false);
  await page.getByRole("button", { name: "Menu" }).press("Enter");
  await link("Leaderboard").press("Enter");
  await heading("Leaderboard").waitFor();
  expect(await link("Leaderboard").isVisible()).toBe(false);
  await page.setViewportSize(DESKTOP);
});

test("the theme switch overrules the system, and the server remembers it", async () => {
  const { page } = tab;
  const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  await page.emulateMedia({ colorScheme: "dark" });
  await openHome();
  const dark = await background();
  await page.getByRole("button", { name: "Use the light theme" }).click();
  expect(await background()).not.toBe(dark);
  expect(await (await page.request.get("/unexplained")).text()).toContain('data-theme="light"');
  await page.getByRole("button", { name: "Use the system theme" }).click();
  expect(await background()).toBe(dark);
});

test("filters, sorts and pages are kept in the address, and a slow page shows that it is loading", async () => {
  const { page } = tab;
  const firstIndex = () => page.locator("tbody a").first().innerText();
  await openHome();
  await link("Validators").click();
  await page.getByLabel("Status").selectOption("active");
  await page.getByRole("button", { name: "Apply" }).click();
  await page.waitForURL("**/validators?status=active");

  const released = Promise.withResolvers();
  await page.route(/sort=/, (route) => released.promise.then(() => route.continue()), { times: 1 });
  await link("Effective").click();
  await page.locator("[data-loading]").waitFor({ state: "attached" });
  released.resolve();
  await page.locator("th[aria-sort=descending]").waitFor();
  expect(await page.locator("[data-loading]").count()).toBe(0);
  expect(await page.locator("tbody tr").first().innerText()).toContain("81 ETH");

  await link("Next").click();
  await page.waitForURL(/status=active&sort=effective_balance&order=desc&cursor=/);
  const shown = await firstIndex();
  await page.reload();
  expect([await firstIndex(), await page.getByLabel("Status").inputValue()]).toEqual([shown, "active"]);
});

test("a block shows every kind of operation", async () => {
  const sections = {
    18: "Deposits",
    20: "Slashings",
    51: "Voluntary exits",
    202: "BLS-to-execution changes",
    203: "Withdrawals",
    293: "Blobs",
    389: "Withdrawal requests",
  };
  for (const [slot, title] of Object.entries(sections)) {
    await tab.page.goto(`/slots/${slot}`);
    expect(await tab.page.getByRole("region", { name: title }).locator("tbody tr").count()).toBeGreaterThan(0);
  }
});

test("an orphan and its slot link to each other", async () => {
  await tab.page.goto("/slots/180");
  await tab.page.getByTitle(expected("orphans")[0].root).click();
  await heading("Voluntary exits").waitFor();
  await link("180").click();
  await tab.page.getByText("Scheduled proposer").waitFor();
  expect(tab.page.url()).toBe(`${explorer.url}/slots/180`);
});

test("hostile graffiti stays text", async () => {
  for (const path of [
    "/slots/505",
    "/slots?cursor=505",
    "/search?q=<script>alert(1)</script>",
    "/search?q=<script>alert(1)</script>?",
  ]) {
    await tab.page.goto(path);
    expect(await mainText()).toContain("<script>alert(1)</script>");
    expect(await tab.page.locator("main script").count()).toBe(0);
  }
  for (const slot of [129, 349, 425, 518]) {
    await tab.page.goto(`/slots/${slot}`);
    expect(await tab.page.locator(`bdi[title="${expectedSlot(slot).graffiti}"]`).textContent()).toContain("\uFFFD");
  }
});

test("the charts are drawn by epoch and by day, with exact amounts on hover", async () => {
  const { page } = tab;
  await page.setViewportSize(DESKTOP);
  await page.goto("/validators/20");
  const balance = page.getByRole("figure", { name: "Balance" });
  const bars = page.getByRole("figure", { name: "Income against ideal" }).locator(".recharts-bar-rectangle path");
  const curve = await balance.locator(".recharts-line-curve").getAttribute("d");
  expect(curve?.split("L")).toHaveLength(83);
  await expect.poll(() => bars.count()).toBeGreaterThan(70);

  await link("30 days").click();
  await heading("Share of the ideal, by day").waitFor();
  await expect.poll(() => bars.count()).toBe(1);
  await balance.locator(".recharts-line-dot").hover({ force: true });
  const gwei = String(expected("head").balances[20]);
  await balance.getByText(`${gwei.slice(0, -9)}.${gwei.slice(-9)} ETH`).waitFor();
  expect(page.url()).toContain("range=month");

  await page.getByLabel("From").fill("30");
  await page.getByLabel("To", { exact: true }).fill("39");
  await page.keyboard.press("Enter");
  await page.waitForURL("**?from=30&to=39");
  const votes = page.getByRole("img", { name: "Votes by epoch" }).locator("span");
  await expect.poll(() => votes.count()).toBe(10);
  const absences = [29, 30, 31, 32, 33, 34, 35, 36, 37, 38].map(
    (epoch) => expected(`epochs/${epoch}`).duties.find((duty) => duty.validator_index === 20).inclusion_slot === null,
  );
  expect(absences).toContain(true);
  expect(await votes.evaluateAll((all) => all.map(({ title }) => title.includes("No vote included cost")))).toEqual(
    absences,
  );
});

test("the statement pages through all history, and opens to single entries by keyboard", async () => {
  const { page } = tab;
  await page.goto("/validators/20/statement");
  for (const window of ["Epochs 33 to 57", "Epochs 8 to 32", "Epochs 0 to 7"]) {
    await link("Older").click();
    await heading(window).waitFor();
  }
  expect(await link("Older").count()).toBe(0);

  const { slot, amount } = expected("movements").find((row) => row.validator_index === 20 && row.kind === "withdrawal");
  const epoch = Math.floor(slot / 8);
  await page.getByLabel("Go to epoch").fill(String(epoch));
  await page.keyboard.press("Enter");
  await page.waitForURL(`**?to_epoch=${epoch}`);
  await page.locator("summary").first().press("Enter");
  const entriesOf = (entryClass: string) =>
    page.getByRole("region", { name: `Epoch ${epoch}: ${entryClass}` }).innerText();
  expect(await entriesOf("capital")).toContain(`−${(-amount).toLocaleString("en-US")}`);
  expect(await entriesOf("income")).not.toContain("Withdrawal");
});

test("a copied public key leads back to its validator through the search box", async () => {
  const { page } = tab;
  await page.goto("/validators/20?from=70");
  // A drawn chart shows that the page's scripts have taken over.
  await page.locator(".recharts-line-curve").first().waitFor();
  await page.getByRole("button", { name: "Copy public key" }).click();
  await page.getByText("Copied").waitFor({ state: "attached" });
  const copied = await page.evaluate(() => navigator.clipboard.readText());
  await page.keyboard.press("/");
  await page.keyboard.insertText(copied);
  await page.keyboard.press("Enter");
  await page.waitForURL(`${explorer.url}/validators/20`);
});
