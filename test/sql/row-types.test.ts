// biome-ignore-all lint/suspicious/noTemplateCurlyInString: the cases are source code.
import { globSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { afterAll, expect, test } from "vitest";
import { emptyDatabase, withClient } from "../support/database.ts";
import { scratchDir } from "../support/scratch.ts";
import { checkRowTypes } from "./row-types.ts";
import { fileOf, is, openSource } from "./source.ts";

/** Parts of a statement that are made at run time, with an example of each. */
const samples = {
  "apps/cli/postgres/check-server.ts": { name: "TimeZone" },
  "worker/write/insert-rows.ts": { table: "blocks", 'names.join(", ")': "root" },
  "worker/write/partitions.ts": { partition: "vote_chunks" },
};
/** The drivers, which hand on the queries of others and read no table of the index themselves. */
const passThrough = [
  "core/db/client.ts",
  "core/db/connection.ts",
  "core/db/direct-query.ts",
  "apps/web/server/db/snapshot-pool.ts",
];

const source = openSource("tsconfig.json");
afterAll(source.close);
const url = await emptyDatabase();

test("every raw query returns the columns that its row type names, with those types", async () => {
  const { statements, problems } = await withClient(url, (client) =>
    checkRowTypes(source, client, { samples, passThrough }),
  );
  expect(problems).toEqual([]);

  const checked = new Set(statements.map(({ file }) => file));
  const withQueries = globSync("{core,node,worker,apps}/**/*.{ts,tsx}", {
    exclude: ["**/generated/**", "**/*.test.ts"],
  })
    .filter((file) => /\.\$queryRaw/.test(readFileSync(file, "utf8")))
    .filter((file) => !passThrough.includes(file));
  expect(withQueries.length).toBeGreaterThan(40);
  expect(withQueries.filter((file) => !checked.has(file))).toEqual([]);
});

test("the check finds wrong names, wrong types, and queries that it cannot follow", async () => {
  const cases = [
    ["db.$queryRaw<{ slot: number; root: Uint8Array }[]>`SELECT * FROM blocks WHERE slot = ${1}`", null],
    ["db.$queryRaw<{ slots: number }[]>`SELECT slot FROM blocks`", "there is no column slots"],
    ["db.$queryRaw<{ slot: number }[]>`SELECT slot FROM blocs`", 'relation "blocs" does not exist'],
    ["db.$queryRaw<[{ count: number }]>`SELECT count(*) FROM blocks`", "count is int8, not number"],
    ["db.$queryRaw<{ sum: bigint }[]>`SELECT sum(amount) FROM withdrawals`", "sum is numeric, not bigint"],
    ["db.$queryRaw<{ members: string[] }[]>`SELECT members FROM sync_committees`", "members is _int4, not string[]"],
    ['db.$queryRaw<{ status: "pending" }[]>`SELECT status FROM blocks`', 'status is block_status, not "pending"'],
    ["db.$queryRaw<{ slot: number }[]>`SELECT * FROM blocks, slots`", "there are two columns slot"],
    ["db.$queryRaw<{ a: number }[]>`SELECT ${text ? Prisma.sql`1` : Prisma.sql`true`} AS a`", "a is bool, not number"],
    ['all<{ index: number }>("validators")', null],
    ['all<{ index: number }>("withdrawals")', "index is int8, not number"],
    ["db.$queryRaw`SELECT slot FROM blocks`", "it has no row type"],
    ["db.$queryRaw<any[]>`SELECT slot FROM blocks`", "its rows are typed as any"],
    ["db.$queryRaw.bind(db)", "it has no row type"],
    ["db.$queryRawUnsafe<unknown[]>(text)", "cannot work out the SQL of `text: string`"],
    ['client.query<{ count: bigint }>("SELECT count(*) FROM blocks")', "count is int8, not bigint"],
    ['(await client.query("SELECT slot FROM blocks")).rows', "it has no row type"],
  ];
  const folder = scratchDir();
  const lines = [
    ...cases.map(([code]) => `${code};`),
    `import { Prisma, type Queries } from "${resolve("core/db/client.ts")}";`,
    `declare const db: Queries, text: string, client: import("${resolve("core/db/connection.ts")}").Connection;`,
    "function all<Row>(table: string) { return db.$queryRaw<Row[]>`SELECT * FROM ${Prisma.raw(table)}`; }",
  ];
  writeFileSync(join(folder, "sample.mts"), lines.join("\n"));
  const config = { extends: resolve("tsconfig.json"), compilerOptions: { types: [] }, include: ["sample.mts"] };
  writeFileSync(join(folder, "tsconfig.json"), JSON.stringify(config));

  const sample = openSource(join(folder, "tsconfig.json"));
  const { problems } = await withClient(url, (client) => checkRowTypes(sample, client, { passThrough })).finally(
    sample.close,
  );
  const found = cases.map((_, index) => problems.filter((problem) => problem.includes(`sample.mts:${index + 1}: `)));
  expect(found).toEqual(cases.map(([, problem]) => (problem ? [expect.stringContaining(problem)] : [])));
});

/** Shards have a `canonical` column of their own, so the word alone is not the rule. */
const spellsOutRule = (sql) =>
  /'canonical'|status\s+NOT\s+IN\b/i.test(sql) || (/\b(FROM|JOIN)\s+epochs\b/i.test(sql) && /\bcanonical\b/.test(sql));

test("no SQL spells out what is canonical, which is for the views to say", () => {
  const texts = source.nodes.filter((node) =>
    is(node, "StringLiteral", "NoSubstitutionTemplateLiteral", "TemplateExpression"),
  );
  expect(texts.filter((node) => spellsOutRule(node.getText())).map(fileOf)).toEqual([]);
  expect(spellsOutRule("SELECT slot FROM blocks b WHERE b.status = 'canonical'")).toBe(true);
  expect(spellsOutRule("(SELECT canonical OR anchor FROM epochs WHERE id = epoch_id)")).toBe(true);
  expect(spellsOutRule("SELECT * FROM canonical_epochs")).toBe(false);
});
