import { expect, test } from "vitest";
import { openDatabase } from "../../core/db/client.ts";
import { integerArray } from "../../core/ledger/fetch-chunks.ts";
import { blankDatabase } from "../support/database.ts";

test("statements are prepared, but for those whose plan depends on a pattern or a long list", async () => {
  const db = openDatabase(await blankDatabase(), { connections: 1, prepare: true });
  await db.$queryRaw`SELECT 1 AS one FROM pg_class WHERE relname = ${"pg_class"}`;
  await db.$queryRaw`SELECT 1 AS one FROM pg_class WHERE relname LIKE ${"%class"}`;
  await db.$queryRaw`SELECT 1 AS one WHERE 5 = ANY(${integerArray([...Array(1000).keys()])})`;
  const prepared = await db.$queryRaw`SELECT statement FROM pg_prepared_statements WHERE statement ~ '^SELECT 1'`;
  await db.$disconnect();
  expect(prepared).toEqual([{ statement: "SELECT 1 AS one FROM pg_class WHERE relname = $1" }]);
});
