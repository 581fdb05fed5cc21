import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { grantWebRole } from "../../apps/cli/postgres/web-role.ts";
import { emptyDatabase, query, referenceDatabase } from "../support/database.ts";

const MIGRATION = readFileSync("prisma/migrations/0009_canonical_views/migration.sql", "utf8");

const viewsOf = async (url) =>
  (await query(url, "SELECT viewname FROM pg_views WHERE schemaname = 'public'")).map(({ viewname }) => viewname);

async function missingColumns(url) {
  const rows = await query(
    url,
    `SELECT viewname || '.' || attname AS name
     FROM pg_views, pg_attribute
     WHERE schemaname = 'public' AND attrelid = to_regclass(regexp_replace(viewname, '^canonical_|_with_canonical$', ''))
       AND attnum > 0 AND NOT attisdropped
       AND attname NOT IN (SELECT attname FROM pg_attribute WHERE attrelid = to_regclass(viewname))
     ORDER BY 1`,
  );
  return rows.map(({ name }) => name);
}

test("each view has all the columns of its table, which a migration that adds one has to see to", async () => {
  const url = await emptyDatabase();
  expect(await missingColumns(url)).toEqual([]);
  await query(url, "ALTER TABLE blocks ADD COLUMN added int");
  expect(await missingColumns(url)).toEqual(["blocks_with_canonical.added", "canonical_blocks.added"]);
});

test("roles from before the views can read those of the tables that they could read", async () => {
  const url = await emptyDatabase();
  const views = await viewsOf(url);
  const [web, byHand] = ["web", "Reader"].map((name) => `${name}-${randomUUID()}`);
  await query(url, `DROP VIEW ${views.join()}`);
  await grantWebRole(url, web, "secret");
  await query(url, `CREATE ROLE "${byHand}"; GRANT SELECT ON deposits TO "${byHand}"`);
  await query(url, MIGRATION);

  const allowed = async (role, rights) => {
    const sql = "SELECT name FROM unnest($1::text[]) name WHERE has_table_privilege($2, name, $3)";
    return (await query(url, sql, [views, role, rights])).map(({ name }) => name);
  };
  expect(await allowed(web, "SELECT")).toEqual(views);
  expect(await allowed(web, "INSERT, UPDATE, DELETE")).toEqual([]);
  expect(await allowed(byHand, "SELECT")).toEqual(["canonical_deposits"]);
});

test("rows leave the views with their block or epoch, but for an anchor state's registry", async () => {
  const url = await referenceDatabase();
  const views = (await viewsOf(url)).filter((name) => name.startsWith("canonical_"));
  const filled = async () => {
    const sql = views.map((name) => `SELECT '${name}' AS name WHERE EXISTS (TABLE ${name})`).join(" UNION ALL ");
    return (await query(url, sql)).map(({ name }) => name);
  };
  expect((await filled()).length).toBeGreaterThan(10);
  await query(url, "UPDATE blocks SET status = 'orphaned'; UPDATE epochs SET canonical = false");
  expect(await filled()).toEqual(["canonical_validator_versions"]);
  expect(await query(url, "SELECT DISTINCT slot FROM canonical_validator_versions")).toEqual([{ slot: 0 }]);
});
