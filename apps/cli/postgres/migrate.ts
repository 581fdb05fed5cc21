import { execFile } from "node:child_process";
import { readdirSync } from "node:fs";
import { createRequire } from "node:module";
import { promisify } from "node:util";
import { QuietClient } from "../../../core/db/quiet-client.ts";
import { describeError, hasErrorCode, UserError } from "../../../core/errors.ts";
import { packagePath } from "../paths.ts";

const UNDEFINED_TABLE = "42P01";

/** Applies the migrations that the database lacks. If it lacks none, this only reads, and Prisma's CLI is not started. */
export async function prepareDatabase(url: string, location: string): Promise<void> {
  const known = readdirSync(packagePath("prisma/migrations")).filter((name) => /^\d/.test(name));
  const applied = await appliedMigrations(url).catch((error) => {
    throw new UserError(`cannot open ${location}: ${describeError(error)}`);
  });
  const unknown = applied.find((name) => !known.includes(name));
  if (unknown) {
    throw new UserError(
      `${location} was made by a newer slotwatch, or by another program: it has the migration ${unknown}`,
    );
  }
  if (known.some((name) => !applied.includes(name))) await deployMigrations(url, location);
}

async function appliedMigrations(url: string): Promise<string[]> {
  const client = new QuietClient({ connectionString: url, connectionTimeoutMillis: 10_000 });
  await client.connect();
  try {
    const { rows } = await client.query("SELECT migration_name FROM _prisma_migrations WHERE finished_at IS NOT NULL");
    return rows.map((row) => row.migration_name);
  } catch (error) {
    if (hasErrorCode(error, UNDEFINED_TABLE)) return [];
    throw error;
  } finally {
    await client.end();
  }
}

async function deployMigrations(url: string, location: string): Promise<void> {
  const prisma = createRequire(import.meta.url).resolve("prisma/build/index.js");
  const args = [prisma, "migrate", "deploy", "--config", packagePath("prisma/prisma.config.js")];
  const env = { ...process.env, SLOTWATCH_DATABASE_URL: url, CHECKPOINT_DISABLE: "1", PRISMA_HIDE_UPDATE_MESSAGE: "1" };
  try {
    await promisify(execFile)(process.execPath, args, { env });
  } catch (error) {
    const output = String((error as { stderr?: string }).stderr || error);
    throw new UserError(`cannot set up the tables in ${location}: ${describeError(output.split("Error:").at(-1))}`);
  }
}
