import { afterAll, afterEach, beforeAll, expect } from "vitest";
import { referenceDatabase } from "../support/database.ts";
import { expectAccessible, openBrowser, type Tab, browserTest as test } from "./browser.ts";
import { type Explorer, serveExplorer } from "./explorer.ts";

let explorer: Explorer;
let tab: Tab;

beforeAll(async () => {
  explorer = await serveExplorer(await referenceDatabase());
  tab = await openBrowser(explorer.url);
  // An import leaves nothing waiting, and need not see a reorg.
  await explorer.sql(`
    UPDATE blocks SET pending_deposits = 2 WHERE slot = 659;
    INSERT INTO reorgs (fork_slot, depth, old_slot, old_root, new_slot, new_root)
    SELECT 446, 3, old.slot, old.root, new.slot, new.root FROM blocks old, blocks new WHERE old.slot = 449 AND new.slot = 451`);
});
afterEach(() => expect(tab.problems.splice(0)).toEqual([]));
afterAll(async () => {
  await tab?.close();
  await explorer?.stop();
});

const rows = () => tab.page.locator("main tbody tr");
const shown = (text: string | RegExp) => tab.page.locator("main").getByText(text).first().waitFor();

test.each([
  ["/deposits", "Invalid"],
  ["/withdrawals", "1,519"],
  ["/withdrawals/requests", "Accepted"],
  ["/exits", "Exit epoch"],
  ["/exits/requests", "Accepted"],
  ["/slashings", "Double proposal"],
  ["/bls-changes", "To address"],
  ["/consolidations", "Dropped"],
  ["/queues", "2 waiting"],
  ["/queues/consolidations", "There are no pending consolidations."],
  ["/sync-committees", "80 to 87"],
  ["/sync-committees/9?sort=missed", "In 32 seats"],
  ["/forks", "3 blocks"],
  ["/status", "Every balance change is explained"],
  ["/charts", "Client share, from graffiti"],
])("%s shows its data, and is accessible", async (path, text) => {
  await tab.page.goto(path);
  await shown(text);
  await expectAccessible(tab);
});

test("a list is paged and filtered through its address, and explains a bad filter", async () => {
  const { page } = tab;
  const filterBy = async (validator: string) => {
    await page.getByRole("textbox", { name: "Validator" }).fill(validator);
    await page.getByRole("button", { name: "Apply" }).click();
    await page.waitForURL((url) => url.searchParams.get("validator") === validator && !url.searchParams.has("cursor"));
  };
  await page.goto("/deposits");
  await page.getByRole("link", { name: "Older" }).click();
  await page.waitForURL(/cursor=/);
  await expect.poll(() => rows().count(), { timeout: 30_000 }).toBe(29 - 25);

  await filterBy("<b>128");
  await shown("Expected a validator index or a public key");
  await filterBy("128");
  const { data } = (await explorer.get("/api/v1/deposits?validator=128")).body;
  await expect.poll(() => rows().count(), { timeout: 30_000 }).toBe(data.length);
});

test("the charts draw the range in the address, and offer the same rows as CSV", async () => {
  const { page } = tab;
  await page.goto("/charts?by=epoch&from=20&to=39");
  const issuance = page.locator("figure", { hasText: "Issuance per epoch" });
  await issuance.locator(".recharts-bar-rectangle").first().waitFor({ state: "attached" });
  await issuance.getByRole("application").focus();
  await issuance.getByText("Epoch 20").waitFor();

  const csv = await fetch(explorer.url + (await page.getByRole("link", { name: "CSV" }).getAttribute("href")));
  expect((await csv.text()).trim().split("\n")).toHaveLength(1 + 20);

  await page.getByRole("link", { name: "All", exact: true }).click();
  await shown("Issuance per day");
});
