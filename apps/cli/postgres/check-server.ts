import type pg from "pg";
import { SESSION_SETTINGS } from "../../../core/db/session-options.ts";
import { UserError } from "../../../core/errors.ts";

/** Refuses a database in which slotwatch would start well, and go wrong later. */
export async function checkServer(client: pg.Client, location: string): Promise<void> {
  const read = async (expression: string): Promise<string | null> =>
    (await client.query<{ value: string | null }>(`SELECT (${expression})::text AS value`)).rows[0]?.value ?? null;

  // Any block could stop the index with a graffiti that another encoding cannot hold.
  const encoding = await read("current_setting('server_encoding')");
  if (encoding !== "UTF8") {
    throw new UserError(`${location} has the encoding ${encoding}; create it with ENCODING 'UTF8' TEMPLATE template0`);
  }
  // Prisma names `public`, while migrations and raw SQL follow the search path. The rest of that may lead to pg_trgm.
  const schema = await read("current_schema()");
  if (schema !== "public") {
    throw new UserError(
      `the search_path of ${location} leads to ${schema ? `the schema ${schema}` : "no schema that this login may use"}; it must begin with public`,
    );
  }
  for (const [name, wanted] of Object.entries(SESSION_SETTINGS)) {
    const value = await read(`current_setting('${name}')`);
    if (value === wanted || (name === "TimeZone" && value === "Etc/UTC")) continue;
    throw new UserError(
      `${location} has ${name} '${value}', as a pooler drops start-up options; connect directly, or set it to '${wanted}' for this login`,
    );
  }
}
