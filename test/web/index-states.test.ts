import { afterAll, beforeAll, expect } from "vitest";
import { referenceDatabase } from "../support/database.ts";
import { expected } from "../support/reference.ts";
import { openBrowser, type Tab, browserTest as test } from "./browser.ts";
import { type Explorer, serveExplorer } from "./explorer.ts";

let explorer: Explorer;
let tab: Tab;

beforeAll(async () => {
  explorer = await serveExplorer(await referenceDatabase());
  tab = await openBrowser(explorer.url);
});
afterAll(() => Promise.all([tab?.close(), explorer?.stop()]));

/** Puts the index in a state that a whole, sound import does not reach, until the end of the scope. */
async function changeIndex(change: string, undo: string) {
  await explorer.sql(change);
  return { [Symbol.asyncDispose]: () => explorer.sql(undo) };
}

async function textOf(path: string): Promise<string> {
  await tab.page.goto(path);
  return tab.page.locator("body").innerText();
}

test("a real chain is not marked as a demo", async () => {
  expect(await textOf("/")).not.toMatch(/demo/i);
});

test("with nothing indexed every answer says so, and the home page fills in by itself", async () => {
  {
    await using _ = await changeIndex(
      "CREATE TABLE saved_head AS TABLE head; DELETE FROM head",
      "INSERT INTO head TABLE saved_head; DROP TABLE saved_head",
    );
    const body = { head_slot: null, head_root: null, network: { name: "reference" }, unexplained_entries: 0 };
    expect(await explorer.get("/api/status")).toMatchObject({ status: 200, body });
    expect((await explorer.get("/api/v1/slots")).body.data.not_indexed).toBe(true);
    expect((await explorer.get("/eth/v1/beacon/headers/head")).body.code).toBe(404);
    expect(await textOf("/")).toContain("Nothing is indexed yet");
  }
  await tab.page.getByRole("heading", { name: "Latest slots" }).waitFor();
});

test("the home page follows the head", async () => {
  const indexedHead = tab.page.locator("dt:text('Indexed head') + dd");
  const moveHead = (slot: number) =>
    `UPDATE head SET sequence = sequence + 1, slot = ${slot}, root = (SELECT block_root FROM slots WHERE slot = ${slot})`;
  {
    await using _ = await changeIndex(moveHead(658), moveHead(659));
    await tab.page.goto("/");
    expect(await indexedHead.innerText()).toBe("658");
  }
  await indexedHead.getByText("659").waitFor();
});

test("a pending block is invisible", async () => {
  const [{ slot, root }] = expected("orphans");
  const mark = (status: string) => `UPDATE blocks SET status = '${status}' WHERE slot = ${slot}`;
  await using _ = await changeIndex(mark("pending"), mark("orphaned"));
  expect((await explorer.get(`/eth/v1/beacon/headers/${root}`)).status).toBe(404);
  expect((await explorer.get(`/api/v1/blocks/${root}`)).status).toBe(404);
  expect((await explorer.get(`/api/v1/search?q=${root}`)).body.data).toEqual([]);
  expect((await explorer.get(`/api/v1/slots/${slot}`)).body.data).toMatchObject({ status: "missed", orphans: [] });
});

test("history before the index starts is not indexed, rather than empty", async () => {
  await using _ = await changeIndex("UPDATE coverage SET first_slot = 512", "UPDATE coverage SET first_slot = 0");
  expect((await explorer.get("/eth/v1/beacon/headers/304")).body.message).toBe("Slot 304 is not indexed");
  expect((await explorer.get("/eth/v1/beacon/states/500/validator_balances")).status).toBe(404);
  expect((await explorer.get("/api/v1/validators/20/ledger")).body.coverage).toEqual([
    { from_epoch: 64, to_epoch: 82 },
  ]);
  const text = await textOf("/validators/20/statement?to_epoch=30");
  expect(text).toContain("This covers slots 512 to 659");
  expect(text).toContain("This range is not indexed");
});

test("unexplained entries of the canonical chain are counted, listed and shown on every page", async () => {
  await using _ = await changeIndex(
    `INSERT INTO ledger_entries (validator, slot, kind, amount, epoch_id)
     SELECT 20, opening_slot - 1, 'unexplained', -7, id FROM epochs WHERE epoch IN (56, 82)`,
    "DELETE FROM ledger_entries WHERE kind = 'unexplained'",
  );
  // Epoch 56 also began on the orphaned branch, whose entry does not count.
  expect((await explorer.status()).unexplained_entries).toBe(2);
  const first = (await explorer.get("/api/v1/unexplained_entries?limit=1")).body;
  const second = (await explorer.get(`/api/v1/unexplained_entries?cursor=${first.next_cursor}`)).body;
  expect([...first.data, ...second.data].map(({ epoch }) => epoch).sort()).toEqual([55, 81]);

  expect(await textOf("/epochs")).toContain("2 balance changes of this chain could not be explained");
  expect(await textOf("/validators/20")).toMatch(/of this validator could not be explained.*Unexplained\s+−14/s);
  expect(await textOf("/unexplained")).toContain("−7");
});

test("a flood of unexplained entries is counted no further than 1,000", async () => {
  await using _ = await changeIndex(
    `INSERT INTO ledger_entries (validator, slot, kind, amount, epoch_id)
     SELECT 20, opening_slot - 1, 'unexplained', 1, id FROM epochs, generate_series(1, 1001) WHERE epoch = 82`,
    "DELETE FROM ledger_entries WHERE kind = 'unexplained'",
  );
  expect(await textOf("/epochs")).toContain("At least 1,000 balance changes of this chain");
});

test("pages tell the range with blocks from the range with rewards", async () => {
  await using _ = await changeIndex(
    "UPDATE coverage SET first_slot = 512 WHERE kind = 'rewards'",
    "UPDATE coverage SET first_slot = 0",
  );
  expect(await textOf("/slots")).toContain(
    "Blocks are indexed for slots 0 to 659; rewards, balances and duties for slots 512 to 659",
  );
});

test("the node's notice and a failing job show on every page, and the job's reason on none", async () => {
  await using _ = await changeIndex(
    "UPDATE chain SET notice = 'A <b>fork</b> is near'; INSERT INTO failing_jobs VALUES ('block-1', 'secret', 7)",
    "UPDATE chain SET notice = NULL; DELETE FROM failing_jobs",
  );
  expect(await textOf("/validators")).toMatch(/A <b>fork<\/b> is near.*An indexing job keeps failing/s);
  const status = await explorer.status();
  expect(status).toMatchObject({ notice: "A <b>fork</b> is near", failing_jobs: [{ id: "block-1", attempts: 7 }] });
  expect(JSON.stringify(status) + (await tab.page.content())).not.toContain("secret");
});

test("a database fault goes to the log, and its text no further", async () => {
  await using _ = await changeIndex("ALTER TABLE blocks RENAME TO hidden", "ALTER TABLE hidden RENAME TO blocks");
  const message = "Internal server error";
  expect((await explorer.get("/eth/v1/beacon/headers/head")).body).toEqual({ code: 500, message });
  for (const path of ["/api/v1/slots", "/api/trpc/slots.list?input={}"]) {
    const { status, body } = await explorer.get(path);
    expect([status, (body.error ?? body).message]).toEqual([500, message]);
    expect(JSON.stringify(body)).not.toMatch(/blocks|prisma|stack/i);
  }
  await tab.page.goto("/slots");
  await tab.page.getByRole("heading", { name: "This page could not be read" }).waitFor();
  expect(await tab.page.content()).not.toMatch(/prisma|does not exist/i);
  expect(explorer.output.stderr + explorer.output.stdout).toMatch(/A request failed: .*blocks/);
});
