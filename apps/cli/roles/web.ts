import { once } from "node:events";
import { createServer, type RequestListener } from "node:http";
import { createRequire } from "node:module";
import { openDatabase } from "../../../core/db/client.ts";
import type { HttpFlags } from "../flags/http.ts";
import { listen } from "../listen.ts";
import { withOperationsRoutes } from "../operations/routes.ts";
import { packagePath } from "../paths.ts";
import type { RoleContext } from "./protocol.ts";

export interface WebSettings extends HttpFlags {
  databaseUrl: string;
  redisUrl?: string | undefined;
}

/** Next's own types would change the global ones for all of the code. */
type CreateNextServer = (options: { dir: string; quiet: boolean }) => {
  prepare(): Promise<void>;
  getRequestHandler(): RequestListener;
};

export async function run(settings: WebSettings, { log, signal, ready }: RoleContext): Promise<void> {
  Object.assign(process.env, {
    NODE_ENV: "production",
    NEXT_TELEMETRY_DISABLED: "1",
    SLOTWATCH_DATABASE_URL: settings.databaseUrl,
  });
  // Loaded only now, as it reads the environment.
  const next: CreateNextServer = createRequire(import.meta.url)("next");
  const app = next({ dir: packagePath("apps/web"), quiet: true });
  await app.prepare();

  const server = createServer(
    withOperationsRoutes(app.getRequestHandler(), { db: openDatabase(settings.databaseUrl, { connections: 2 }), log }),
  );
  const url = await listen(server, settings);
  log.info(`the explorer is at ${url}`);
  ready(url);
  if (!signal.aborted) await once(signal, "abort");
  server.close();
  server.closeAllConnections();
}
