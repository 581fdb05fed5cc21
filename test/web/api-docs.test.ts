import { spawnSync } from "node:child_process";
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { appRouter } from "../../apps/web/server/api/router.ts";
import { referenceDatabase } from "../support/database.ts";
import { expected } from "../support/reference.ts";
import { scratchDir } from "../support/scratch.ts";
import { browserTest, expectAccessible, openBrowser } from "./browser.ts";
import { type Explorer, serveExplorer } from "./explorer.ts";

let explorer: Explorer;

beforeAll(async () => {
  explorer = await serveExplorer(await referenceDatabase());
});
afterAll(() => explorer?.stop());

test("the OpenAPI document has every procedure but those of collations, which are off, with its cost and its errors", async () => {
  const { body: document } = await explorer.get("/api/openapi.json");
  const operations = Object.values(document.paths).flatMap(Object.values);
  expect(operations.map((operation) => operation["x-trpc-procedure"]).sort()).toEqual(
    Object.keys(appRouter._def.procedures)
      .filter((name) => !name.startsWith("shards."))
      .sort(),
  );
  for (const operation of operations) {
    expect(operation["x-cost"]).toBeGreaterThanOrEqual(1);
    expect(Object.keys(operation.responses)).toEqual(expect.arrayContaining(["200", "429", "500", "503"]));
  }
  const referred = JSON.stringify(document).match(/(?<="#\/components\/schemas\/)[^"]+/g);
  expect(referred.filter((name) => !document.components.schemas[name])).toEqual([]);
  expect(Object.keys((await explorer.get("/api/v1/slots/x")).body)).toEqual(document.components.schemas.Error.required);
});

browserTest("the docs lead to an operation that can be tried, with nothing from another origin", async () => {
  const tab = await openBrowser(explorer.url);
  const { page } = tab;
  try {
    await page.goto("/api-docs");
    await page.getByText("/eth/v1/beacon/headers/{block_id}").waitFor();
    await expectAccessible(tab);

    await page.getByRole("link", { name: "/api/v1/validators/{validator_id}/ledger" }).click();
    await page.waitForURL("/api-docs/ledger-epochs");
    expect(await page.getByRole("region", { name: "Answer" }).innerText()).toMatch(/opening_balance\s+Gwei/);
    await page.getByLabel("validator_id").fill("20");
    await page.getByLabel("from_epoch").fill("82");
    await page.getByRole("button", { name: "Send" }).click();
    expect(await page.locator("pre").innerText()).toContain(`"closing_balance": "${expected("head").balances[20]}"`);
    await expectAccessible(tab);
    expect(tab.problems).toEqual([]);
  } finally {
    await tab.close();
  }
  expect((await fetch(`${explorer.url}/api-docs/nothing`)).status).toBe(404);
});

const CLIENT = `
import { createTRPCClient, httpBatchLink } from "@trpc/client";
import type { AppRouter } from "slotwatch/client";

const api = createTRPCClient<AppRouter>({ links: [httpBatchLink({ url: URL_OF_SERVER, maxItems: 10, methodOverride: "POST" })] });
const [status, validator] = await Promise.all([api.status.query(), api.validators.get.query({ validator_id: "20" })]);
const head: number | null = status.head_slot;
console.log(head, validator.data.balance);

export function mistakes() {
  // @ts-expect-error: gwei are strings
  const balance: number | null = validator.data.balance;
  // @ts-expect-error: the input is checked
  return api.validators.get.query({ validator: balance });
}`;

test("a client program is typed by the installed package, without its sources", () => {
  const cwd = scratchDir();
  const installed = join(cwd, "node_modules/slotwatch");
  mkdirSync(installed, { recursive: true });
  for (const path of ["package.json", "dist/client"]) cpSync(path, join(installed, path), { recursive: true });
  symlinkSync(resolve("node_modules/@trpc"), join(cwd, "node_modules/@trpc"));
  writeFileSync(join(cwd, "client.mts"), CLIENT.replace("URL_OF_SERVER", `"${explorer.url}/api/trpc"`));

  const run = (command, ...args) => spawnSync(command, args, { cwd, encoding: "utf8" });
  const flags = "--noEmit --strict --module nodenext --target esnext client.mts".split(" ");
  expect(run(resolve("node_modules/.bin/tsc"), ...flags)).toMatchObject({ status: 0, stdout: "" });
  expect(run(process.execPath, "client.mts").stdout).toBe(`659 ${expected("head").balances[20]}\n`);
});
