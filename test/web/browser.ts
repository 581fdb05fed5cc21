import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium, type LaunchOptions } from "playwright-core";

const PATIENCE_MS = 60_000;

function installedChromium(): string | undefined {
  const folders = (process.env.PATH ?? "").split(delimiter);
  return process.env.CHROMIUM_PATH || folders.map((folder) => join(folder, "chromium")).find(existsSync);
}

async function packagedChromium(): Promise<LaunchOptions> {
  // The package unpacks its fonts and shared libraries, which a machine without a browser lacks, only if told this.
  process.env.AWS_EXECUTION_ENV = "AWS_Lambda_nodejs24.x";
  const { default: packaged } = await import("@sparticuz/chromium");
  return { executablePath: await packaged.executablePath() };
}

async function chooseChromium(): Promise<LaunchOptions> {
  const executablePath = installedChromium();
  if (executablePath) return { executablePath };
  // The packaged build is for Linux on x64 only.
  return process.platform === "linux" && process.arch === "x64" ? packagedChromium() : { channel: "chrome" };
}

/** One tab. `problems` gathers its console errors, exceptions and dialogs, and any request to another origin. */
export async function openBrowser(baseURL: string) {
  const browser = await chromium.launch({ ...(await chooseChromium()), args: ["--disable-background-networking"] });
  const context = await browser.newContext({ baseURL, permissions: ["clipboard-read", "clipboard-write"] });
  context.setDefaultTimeout(PATIENCE_MS);
  const page = await context.newPage();

  const problems: string[] = [];
  page.on("console", (message) => message.type() === "error" && problems.push(message.text()));
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("request", (request) => !request.url().startsWith(baseURL) && problems.push(request.url()));
  page.on("dialog", (dialog) => {
    problems.push(`dialog: ${dialog.message()}`);
    return dialog.dismiss();
  });
  return { page, problems, close: () => browser.close() };
}

export type Tab = Awaited<ReturnType<typeof openBrowser>>;
