import type pg from "pg";
import { SESSION_SETTINGS } from "../../../core/db/session-options.ts";
import { UserError } from "../../../core/errors.ts";

/** Refuses a database whose settings would let slotwatch start, and then make it fail later. */
export async function checkServer(client: pg.Client, location: string): Promise<void> {
  const read = async (expression: string): Promise<string | null> =>
    (await client.query<{ value: string | null }>(`SELECT (${expression})::text AS value`)).rows[0]?.value ?? null;

  // In any other encoding, a block with a graffiti that cannot be stored would stop indexing.
  const encoding = await read("current_setting('server_encoding')");
  if (encoding !== "UTF8") {
    throw new UserError(`${location} has the encoding ${encoding}; create it with ENCODING 'UTF8' TEMPLATE template0`);
  }
  // Prisma always names `public`, while migrations and raw SQL follow the search path, so the path must begin with
  // `public`. Later schemas are allowed, as pg_trgm may be installed in one.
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
