import { chmodSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { extract } from "tar";
import { startEmbeddedPostgres } from "../../apps/cli/postgres/embedded.ts";
import { withClient } from "../../core/db/connection.ts";
import { createLogger } from "../../core/log.ts";

/** One Postgres server for the whole run, in which each test makes its own database, and one scratch folder. */
export default async function setUp({ provide }) {
  const scratch = mkdtempSync(join(tmpdir(), "slotwatch-test-"));
  chmodSync(scratch, 0o755);
  await extract({ file: "test/fixtures/reference.tar.gz", cwd: scratch });

  const stop = new AbortController();
  const log = createLogger("postgres", { logLevel: "warn", logFormat: "text" });
  mkdirSync(join(scratch, "server"));
  const postgres = await startEmbeddedPostgres(join(scratch, "server"), { log, signal: stop.signal });
  await skipDurability(postgres.url);
  provide("scratch", scratch);
  provide("postgresUrl", postgres.url);

  return async () => {
    stop.abort();
    await postgres.stopped;
    rmSync(scratch, { recursive: true, force: true });
  };
}

/** No test cuts the power. Those that kill a Postgres start their own. */
function skipDurability(url) {
  return withClient(url, async (client) => {
    for (const setting of ["fsync", "full_page_writes"]) await client.query(`ALTER SYSTEM SET ${setting} = off`);
    await client.query("SELECT pg_reload_conf()");
  });
}
