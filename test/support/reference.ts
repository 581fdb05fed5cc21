import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect } from "vitest";
import { referenceDatabase } from "./database.ts";
import { dumpIndex, orphaned, otherBlocks } from "./index.ts";
import { REFERENCE_CHAIN } from "./scratch.ts";
import { startServer } from "./slotwatch.ts";

/** What the executable spec computed for the reference chain. */
export function expected(name) {
  return JSON.parse(readFileSync(join(REFERENCE_CHAIN, "expected", `${name}.json`), "utf8"));
}

/**
 * Holds an index against a plain import of the reference chain, which test/import/reference.test.ts holds against the
 * spec's values. Where CONFORMANCE_CHECK names the conformance checker, as in CI, that runs on the served index too.
 */
export async function expectReferenceIndex(databaseUrl, { orphans = true } = {}) {
  expect(await dumpIndex(databaseUrl)).toEqual(await dumpIndex(await referenceDatabase()));
  expect(await otherBlocks(databaseUrl)).toEqual(orphaned(orphans ? expected("orphans").map(({ root }) => root) : []));
  await expectConformance(REFERENCE_CHAIN, databaseUrl, { orphans });
}

/** Serves the index, and holds it against the chain folder's `expected/`, where CONFORMANCE_CHECK is set. */
export async function expectConformance(chain, databaseUrl, { orphans = true } = {}) {
  const checker = process.env.CONFORMANCE_CHECK;
  if (!checker) return;
  await using server = await startServer(["serve", "--database-url", databaseUrl]);
  const args = [checker, chain, server.url, ...(orphans ? [] : ["--no-orphans"])];
  const { stdout } = await promisify(execFile)(process.execPath, args).catch((error) => error);
  expect(stdout).toMatch(/^conformance: \d+ passed, 0 failed\n$/);
}
