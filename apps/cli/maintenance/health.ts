import { hostname } from "node:os";
import { withClient } from "../../../core/db/connection.ts";
import { describeError, UserError } from "../../../core/errors.ts";
import { STALE_SECONDS } from "../../../core/index/processes.ts";
import type { HttpFlags } from "../flags/http.ts";
import type { StorageFlags } from "../flags/storage.ts";
import { withDatabase } from "./attach.ts";

const TIMEOUT_MS = 10_000;

/** For a container's health check, so it asks about this host's process and no other's. */
export async function checkHealth(role: string, flags: StorageFlags & Pick<HttpFlags, "host" | "port">): Promise<void> {
  await (role === "web" ? checkWeb(flags) : withDatabase(flags, ({ url }) => checkReporting(role, url)));
  console.log("ok");
}

export async function checkWeb({ host, port }: Pick<HttpFlags, "host" | "port">): Promise<void> {
  const reachable = { "0.0.0.0": "127.0.0.1", "::": "::1" }[host] ?? host;
  const url = `http://${reachable.includes(":") ? `[${reachable}]` : reachable}:${port}/healthz`;
  const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch((error) => {
    throw new UserError(`${url} does not answer: ${describeError(error)}`);
  });
  if (!response.ok) throw new UserError(`${url} answers ${response.status}`);
}

/** A role that runs and reaches the database copies its metrics there. */
async function checkReporting(role: string, connectionString: string): Promise<void> {
  const { rowCount } = await withClient({ connectionString, connectionTimeoutMillis: TIMEOUT_MS }, (client) =>
    client.query(
      "SELECT FROM process_metrics WHERE starts_with(process, $1) AND updated_at > now() - $2 * interval '1 second'",
      [`${role}@${hostname()}:`, STALE_SECONDS],
    ),
  );
  if (!rowCount) throw new UserError(`no ${role} on this host has reported in the last ${STALE_SECONDS} seconds`);
}
