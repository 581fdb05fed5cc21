import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { referenceDatabase } from "../support/database.ts";
import { expected } from "../support/reference.ts";
import { DESKTOP, expectAccessible, openBrowser, type Tab } from "./browser.ts";
import { type Explorer, expectedSlot, serveExplorer } from "./explorer.ts";

let explorer: Explorer;
let tab: Tab;

beforeAll(async () => {
  explorer = await serveExplorer(await referenceDatabase());
  await explorer.sql("UPDATE chain SET demo = true");
  tab = await openBrowser(explorer.url);
});
afterEach(() => expect(tab.problems.splice(0)).toEqual([]));
afterAll(() => Promise.all([tab?.close(), explorer?.stop()]));

const mainText = () => tab.page.getByRole("main").innerText();
const link = (name: string) => tab.page.getByRole("link", { name, exact: true });
const heading = (name: string) => tab.page.getByRole("heading", { name, exact: true });

test.each([
  ["/", 200, "Reference beacon chain", "Latest slots"],
  ["/epochs?cursor=6", 200, "Epochs", "Leak"],
  ["/epochs/56", 200, "Epoch 56", "6 proposed, 2 orphaned"],
  ["/slots?cursor=8", 200, "Slots", "Proposed"],
  ["/slots/0", 200, "Slot 0", "by its header alone"],
  ["/slots/304", 200, "Slot 304", "Scheduled proposer"],
  ["/slots/371", 200, "Slot 371", "Consolidation requests"],
  [`/slots/${expected("orphans")[0].root}`, 200, "Slot 180", "lost fork choice"],
  ["/slots/660", 200, "Slot 660 is not indexed", "slots 0 to 659"],
  ["/validators?cursor=130", 200, "Validators", "139"],
  ["/validators/5", 200, "Validator 5", "tips and MEV go to the fee recipient"],
  ["/validators/20/statement?to_epoch=5", 200, "Validator 20", "Epochs 0 to 5"],
  ["/validators/20/days", 200, "Validator 20", "Part of the day"],
  ["/validators/5/votes?to_epoch=8", 200, "Validator 5", "Missed"],
  ["/validators/2/proposals", 200, "Validator 2", "Orphaned"],
  ["/search?q=5", 200, "Which one?", "Epoch 5"],
  ["/unexplained", 200, "Unexplained entries", "There are none"],
  ["/validators/140", 404, "Not found", "no block or validator"],
  ["/nowhere", 404, "Not found", "names no page"],
])("%s is marked as a demo, accessible, and fits a phone", async (path, status, title, text) => {
  const { page, problems } = tab;
  expect((await page.goto(path))?.status()).toBe(status);
  await heading(title).waitFor();
  // The browser itself logs a document's 404.
  if (status === 404) expect(problems.shift()).toContain("404");
  expect(await mainText()).toContain(text);
  expect(await page.getByRole("banner").innerText()).toContain("Demo chain");
  await page.locator("details").evaluateAll((all) => all[1]?.setAttribute("open", ""));
  await expectAccessible(tab);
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
  for (const path of ["/slots/505", "/slots?cursor=505"]) {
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
  await heading("By day").waitFor();
  await expect.poll(() => bars.count()).toBe(1);
  await balance.locator(".recharts-line-dot").hover({ force: true });
  const gwei = String(expected("head").balances[20]);
  await balance.getByText(`${gwei.slice(0, -9)}.${gwei.slice(-9)} ETH`).waitFor();
  expect(page.url()).toContain("range=month");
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
  await page.goto("/validators/20");
  // A drawn chart shows that the page's scripts have taken over.
  await page.locator(".recharts-line-curve").first().waitFor();
  await page.getByRole("button", { name: "Copy public key" }).click();
  await page.getByText("Copied").waitFor({ state: "attached" });
  const copied = await page.evaluate(() => navigator.clipboard.readText());
  await page.goto("/slots/304");
  await page.getByRole("searchbox").fill(copied);
  await page.keyboard.press("Enter");
  await heading("Validator 20").waitFor();
  expect(page.url()).toBe(`${explorer.url}/validators/20`);
});
