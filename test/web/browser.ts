import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { AxeBuilder } from "@axe-core/playwright";
import { chromium, type Page } from "playwright-core";
import { expect, test } from "vitest";

const TIMEOUT_MS = 60_000;
const ON_PATH = ["chromium", "chromium-browser", "google-chrome"].flatMap((name) =>
  (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, name)),
);
const executablePath =
  process.env.CHROMIUM_PATH ||
  [...ON_PATH, "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"].find(existsSync);

/** Skipped where no browser is installed. In CI it runs regardless, and fails without one. */
export const browserTest = test.skipIf(!process.env.CI && !executablePath);

/** One tab. `problems` gathers its console errors, exceptions and dialogs, and any request to another origin. */
export async function openBrowser(baseURL: string) {
  const browser = await chromium.launch({ executablePath, args: ["--disable-background-networking"] });
  const context = await browser.newContext({ baseURL, permissions: ["clipboard-read", "clipboard-write"] });
  context.setDefaultTimeout(TIMEOUT_MS);
  const page = await context.newPage();

  const problems: string[] = [];
  page.on(
    "console",
    (message) => message.type() === "error" && problems.push(`${message.text()} at ${message.location().url}`),
  );
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("request", (request) => !request.url().startsWith(baseURL) && problems.push(request.url()));
  page.on("dialog", (dialog) => {
    problems.push(`dialog: ${dialog.message()}`);
    return dialog.dismiss();
  });
  return { page, problems, close: () => browser.close() };
}

export type Tab = Awaited<ReturnType<typeof openBrowser>>;

export const DESKTOP = { width: 1280, height: 800 };
export const PHONE = { width: 360, height: 740 };

async function seriousFindings(page: Page, rules?: string[]): Promise<string[]> {
  // A colour that is still fading from the other theme's would be judged halfway.
  await page.evaluate(() => {
    for (const animation of document.getAnimations()) if (animation instanceof CSSTransition) animation.finish();
  });
  const axe = rules ? new AxeBuilder({ page }).withRules(rules) : new AxeBuilder({ page });
  // Legacy mode saves opening a second page for each run; it only gives up on frames, and there are none.
  const { violations } = await axe.setLegacyMode().analyze();
  return violations
    .filter(({ impact }) => impact === "serious" || impact === "critical")
    .flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html}`));
}

/** Checks the open page with axe on a light desktop, and then for contrast and width on a dark phone. */
export async function expectAccessible({ page }: Tab) {
  await page.setViewportSize(DESKTOP);
  await page.emulateMedia({ colorScheme: "light" });
  expect(await seriousFindings(page)).toEqual([]);

  await page.setViewportSize(PHONE);
  await page.emulateMedia({ colorScheme: "dark" });
  expect(await seriousFindings(page, ["color-contrast"])).toEqual([]);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(PHONE.width);
  await page.setViewportSize(DESKTOP);
}
