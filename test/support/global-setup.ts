import { chmodSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { extract } from "tar";
import { startEmbeddedPostgres } from "../../apps/cli/postgres/embedded.ts";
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
  provide("scratch", scratch);
  provide("postgresUrl", postgres.url);

  return async () => {
    stop.abort();
    await postgres.stopped;
    rmSync(scratch, { recursive: true, force: true });
  };
}
