import { randomUUID } from "node:crypto";
import { inject } from "vitest";
import { withClient } from "../../core/db/connection.ts";
import { REFERENCE_CHAIN, scratchDir } from "./scratch.ts";
import { slotwatch } from "./slotwatch.ts";

const urlOf = (name) => inject("postgresUrl").replace(/postgres$/, name);

export { withClient };

/** Builds a database once per run, whichever test file asks first. */
function sharedDatabase(name, fill) {
  return withClient(urlOf("postgres"), async (admin) => {
    await admin.query("SELECT pg_advisory_lock(hashtext($1))", [name]);
    const { rowCount } = await admin.query("SELECT FROM pg_database WHERE datname = $1", [name]);
    if (rowCount > 0) return;
    await admin.query(`DROP DATABASE IF EXISTS ${name}_draft WITH (FORCE)`);
    await admin.query(`CREATE DATABASE ${name}_draft`);
    await fill(urlOf(`${name}_draft`));
    await admin.query(`ALTER DATABASE ${name}_draft RENAME TO ${name}`);
  });
}

async function copyOf(template) {
  const name = `test_${randomUUID().replaceAll("-", "")}`;
  await withClient(urlOf("postgres"), (admin) => admin.query(`CREATE DATABASE ${name} TEMPLATE ${template}`));
  return urlOf(name);
}

/** The URL of a new copy of a database that nothing is connected to, as a backup would restore it. */
export function backUp(url) {
  return copyOf(new URL(url).pathname.slice(1));
}

export async function query(url, sql, values) {
  return (await withClient(url, (client) => client.query(sql, values))).rows;
}

/** The URL of a new database with no tables. */
export function blankDatabase() {
  return copyOf("template0");
}

/** The URL of a new database that is migrated and holds no chain. */
export async function emptyDatabase() {
  await sharedDatabase("migrated", async (url) => {
    await slotwatch(["db", "migrate", "--database-url", url]);
  });
  return copyOf("migrated");
}

/** An empty database and a new data directory, with the flags that name them. */
export async function newStorage() {
  const databaseUrl = await emptyDatabase();
  return { databaseUrl, flags: ["--database-url", databaseUrl, "--data-dir", scratchDir()] };
}

/** The URL of a new copy of a database into which the reference chain was imported. */
export async function referenceDatabase() {
  await sharedDatabase("reference", (url) =>
    slotwatch(["import", REFERENCE_CHAIN, "--database-url", url, "--data-dir", scratchDir()]),
  );
  return copyOf("reference");
}
