import pg from "pg";
import { withClient } from "../../../core/db/connection.ts";
import { describeError, UserError } from "../../../core/errors.ts";

/** All that the web app ever writes: visitors' long lists, and what the admin token changes. */
const WRITABLE = { dashboards: "INSERT, UPDATE, DELETE", alert_targets: "INSERT, UPDATE, DELETE", alerts: "INSERT" };

/** Makes or updates a login that can read the index and cannot change it. Tables of later migrations are included. */
export async function grantWebRole(url: string, name: string, password: string): Promise<void> {
  const role = pg.escapeIdentifier(name);
  await withClient(url, async (client) => {
    const { rows } = await client.query<{ owns: boolean }>(
      "SELECT rolsuper OR pg_has_role(oid, current_user, 'member') AS owns FROM pg_roles WHERE rolname = $1",
      [name],
    );
    if (rows[0]?.owns) throw new Error("it can change the whole database already; choose a new name");
    const statements = [
      `${rows[0] ? "ALTER" : "CREATE"} ROLE ${role} LOGIN PASSWORD ${pg.escapeLiteral(password)}`,
      `GRANT USAGE ON SCHEMA public TO ${role}`,
      `GRANT SELECT ON ALL TABLES IN SCHEMA public TO ${role}`,
      `ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT SELECT ON TABLES TO ${role}`,
      ...Object.entries(WRITABLE).map(([table, rights]) => `GRANT ${rights} ON ${table} TO ${role}`),
      `GRANT USAGE ON SEQUENCE alerts_id_seq TO ${role}`,
    ];
    // Postgres runs statements that are sent as one string in one transaction.
    await client.query(statements.join(";"));
  }).catch((error) => {
    throw new UserError(`--web-role ${name} cannot be set up: ${describeError(error)}`);
  });
}
