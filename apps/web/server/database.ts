import { type Database, openDatabase } from "@core/db/client.ts";
import { required } from "@core/errors.ts";

// Next bundles pages and route handlers apart, so a module variable would give each its own pool.
const shared = globalThis as { slotwatchDatabase?: Database };

/** Opened at the first request, so that building needs no database. */
export function database(): Database {
  shared.slotwatchDatabase ??= openDatabase(required(process.env.SLOTWATCH_DATABASE_URL, "SLOTWATCH_DATABASE_URL"));
  return shared.slotwatchDatabase;
}
