import { spawnSync } from "node:child_process";
import { cpSync, globSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { expect, test } from "vitest";
import { FORKS } from "../core/chain/chain-spec.ts";
import { referenceDatabase, withClient } from "./support/database.ts";
import { scratchDir } from "./support/scratch.ts";

function prisma(command, databaseUrl) {
  const args = ["node_modules/prisma/build/index.js", ...command.split(" "), "--config", "prisma/prisma.config.js"];
  const env = { ...process.env, CHECKPOINT_DISABLE: "1", SLOTWATCH_DATABASE_URL: databaseUrl };
  return spawnSync(process.execPath, args, { env, encoding: "utf8" });
}

function lint(files) {
  const cwd = scratchDir();
  cpSync("biome.json", join(cwd, "biome.json"));
  for (const [file, text] of Object.entries(files)) {
    mkdirSync(join(cwd, dirname(file)), { recursive: true });
    writeFileSync(join(cwd, file), text);
  }
  const args = ["lint", "--vcs-enabled=false", ...Object.keys(files)];
  return spawnSync(resolve("node_modules/.bin/biome"), args, { cwd, encoding: "utf8" });
}

test("the migrations give the tables that the schema describes, also once partitions exist", async () => {
  const diff = "migrate diff --exit-code --from-config-datasource --to-schema prisma/schema";
  const { status, stdout } = prisma(diff, await referenceDatabase());
  expect([status, stdout.trim()]).toEqual([0, "No difference detected."]);
});

test("Prisma reads the history of migrations that slotwatch wrote", async () => {
  expect(prisma("migrate status", await referenceDatabase())).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("up to date"),
  });
});

test("an import makes no temporary tables, which would bloat the catalog", async () => {
  const query = "SELECT nspname FROM pg_namespace WHERE nspname LIKE 'pg_temp%'";
  expect((await withClient(await referenceDatabase(), (client) => client.query(query))).rows).toEqual([]);
});

test.each([
  ["core/ledger/sample.ts", "../../node/chain/chain.ts", false],
  ["core/sample.ts", "../apps/cli/main.ts", false],
  ["core/sample.ts", "@lodestar/state-transition", false],
  ["node/sample.ts", "../worker/rollup.ts", false],
  ["worker/sample.ts", "../node/run-node.ts", false],
  ["worker/sample.ts", "@lodestar/state-transition/epoch", false],
  ["apps/web/sample.ts", "../cli/main.ts", false],
  ["apps/web/sample.ts", "@lodestar/params", false],
  ["apps/cli/sample.ts", "@lodestar/state-transition", false],
  ["apps/web/server/http/sample.ts", "../db/database.ts", false],
  ["apps/web/server/db/sample.ts", "../api/router.ts", false],
  ["apps/web/server/api/blocks/sample.ts", "../../compat/beacon-api/header.ts", false],
  ["apps/web/server/api/blocks/sample.ts", "@lodestar/params", false],
  ["apps/web/server/compat/beacon-api/sample.ts", "../../transport/routes.ts", false],
  ["apps/web/server/transport/sample.ts", "../../ui/page-data.ts", false],
  ["apps/web/server/http/sample.ts", "../../../../core/db/client.ts", true],
  ["apps/web/server/compat/beacon-api/sample.ts", "../../api/common/points.ts", true],
  ["node/sample.ts", "@lodestar/state-transition", false],
  ["node/facts/sample.ts", "@lodestar/state-transition/block", false],
  ["node/chain/sample.ts", "../consensus/lodestar/cached-state.ts", false],
  ["apps/cli/sample.ts", "../../node/consensus/lodestar/cached-state.ts", false],
  ["node/consensus/sample.ts", "../../worker/rollup.ts", false],
  ["node/chain/sample.ts", "../consensus/state.ts", true],
  ["node/consensus/sample.ts", "@lodestar/state-transition", true],
  ["node/devnet/sample.ts", "@lodestar/state-transition", true],
  ["worker/sample.ts", "../core/errors.ts", true],
  ["apps/cli/sample.ts", "../../node/run-node.ts", true],
])("the linter lets %s import %s: %s", (file, imported, allowed) => {
  const { status, stderr } = lint({ [file]: `import { sample } from "${imported}";\n\nsample();\n` });
  expect([status === 0, !stderr.includes("noRestrictedImports")]).toEqual([allowed, allowed]);
});

test.each(["apps/web/server/api", "node/chain", "core"])("the linter refuses a cycle of imports in %s", (folder) => {
  const naming = (own, other) => `import type { ${other} } from "./${other}.ts";\n\nexport type ${own} = ${other}[];\n`;
  const result = lint({ [`${folder}/A.ts`]: naming("A", "B"), [`${folder}/B.ts`]: naming("B", "A") });
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining("noImportCycles") });
});

// Biome cannot tell the two kinds of import apart. A value would give Next a second copy of the server's state.
test("pages import only types from the server", () => {
  const pages = globSync("apps/web/{app,ui,format,shared}/**/*.{ts,tsx}");
  const importsValue = (path) => /^(import|export) (?!type )[^;]*"\.[^"]*\/server\//m.test(readFileSync(path, "utf8"));
  expect(pages.length).toBeGreaterThan(100);
  expect(pages.filter(importsValue)).toEqual([]);
});

const FORK = `(?:"(?:${FORKS.join("|")})"|Fork(?:Seq|Name)\\.\\w+)`;
const FORK_EQUALITY = new RegExp(`[=!]==\\s*${FORK}|${FORK}\\s*[=!]==|case ${FORK}`);

test.each([
  ['fork === "gloas"', true],
  ['"altair" !== spec.forkAt(epoch)', true],
  ["fork === ForkSeq.deneb", true],
  ["case ForkName.fulu:", true],
  ["fork >= ForkSeq.gloas", false],
  ['isForkAtLeast(fork, "gloas")', false],
])("%s compares forks for equality: %s", (code, expected) => {
  expect(FORK_EQUALITY.test(code)).toBe(expected);
});

// A test for one fork turns false at the next, though that fork keeps the rule. Use `isForkAtLeast`, or `>=`.
test("the source compares forks by order, never for equality", () => {
  const sources = globSync("{core,node,worker,apps}/**/*.{ts,tsx}", { exclude: ["**/node_modules", "**/*.test.ts"] });
  expect(sources.length).toBeGreaterThan(500);
  expect(sources.filter((path) => FORK_EQUALITY.test(readFileSync(path, "utf8")))).toEqual([]);
});

test("the node holds no database client outside node/feed, but for the collation follower's own tables", () => {
  const sources = globSync("node/**/*.ts").filter((path) => !path.endsWith(".test.ts"));
  const holding = sources.filter((path) => /\b(Database|Queries|Prisma|loadView)\b/.test(readFileSync(path, "utf8")));
  expect(new Set(holding.map(dirname))).toEqual(new Set(["node/feed", "node/shards"]));
});

test("the lockfile names no registry", () => {
  const { packages } = JSON.parse(readFileSync("package-lock.json", "utf8"));
  expect(Object.keys(packages).filter((path) => packages[path].resolved)).toEqual([]);
});

// npm drops an optional package that the registry lacks without a word, and `npm ci` then refuses the lockfile.
test("the lockfile has every platform's optional packages", () => {
  const { packages } = JSON.parse(readFileSync("package-lock.json", "utf8"));
  const locked = new Set(Object.keys(packages).map((path) => path.split("node_modules/").at(-1)));
  const wanted = Object.values(packages).flatMap((entry) => Object.keys(entry.optionalDependencies ?? {}));
  expect(wanted.filter((name) => !locked.has(name))).toEqual([]);
});

test("docs/configuration.md is what `npm run docs` makes of the flags", () => {
  const { stdout } = spawnSync(process.execPath, ["scripts/configuration-page.js"], { encoding: "utf8" });
  expect(readFileSync("docs/configuration.md", "utf8")).toBe(stdout);
});
