import { once } from "node:events";
import type { RequestListener } from "node:http";
import { createRequire } from "node:module";
import { openDatabase } from "../../../core/db/client.ts";
import { Thread } from "../../../node/keys/thread.ts";
import type { ListOutcome, ServerSettings } from "../../web/server/http/settings.ts";
import { createExplorer } from "../../web/server/server.ts";
import type { HttpFlags } from "../flags/http.ts";
import { listen } from "../listen.ts";
import { withOperationsRoutes } from "../operations/routes.ts";
import { packagePath } from "../paths.ts";
import { createPublicServer } from "../public-server.ts";
import type { RoleContext } from "./context.ts";

export interface WebSettings extends HttpFlags, ServerSettings {}

const PROBE_MS = 10_000;

/** Next's own types would change the global ones for all of the code. */
type CreateNextServer = (options: { dir: string; quiet: boolean }) => {
  prepare(): Promise<void>;
  getRequestHandler(): RequestListener;
};

export async function run(settings: WebSettings, { log, signal, ready }: RoleContext): Promise<void> {
  Object.assign(process.env, { NODE_ENV: "production", NEXT_TELEMETRY_DISABLED: "1" });
  // Next prints a line even when told to be quiet, and standard output may have to be JSON.
  console.log = (...words) => log.debug(words.join(" "));
  // Loaded only now, as it reads the environment.
  const require = createRequire(import.meta.url);
  const next: CreateNextServer = require("next");
  const app = next({ dir: packagePath("apps/web"), quiet: true });
  await app.prepare();

  let listThread: Thread<Uint8Array, ListOutcome> | undefined;
  const parseListInThread = (bytes: Uint8Array) => {
    listThread ??= new Thread("../monitor/list-thread", import.meta.url);
    return listThread.ask(bytes);
  };
  const explorer = await createExplorer({ settings, log, parseListInThread }, app.getRequestHandler());

  // Probes have connections of their own, so that they are answered however busy the explorer is.
  const limits = { waitMs: PROBE_MS, statementMs: PROBE_MS, transactionMs: PROBE_MS };
  const db = openDatabase(settings.databaseUrl, { connections: 2, limits });
  const server = createPublicServer(withOperationsRoutes(explorer, { db, log, metricsToken: settings.metricsToken }));
  const url = await listen(server, settings);
  log.info(`the explorer is at ${url}`);
  ready(url);
  if (!signal.aborted) await once(signal, "abort");
  server.close();
  server.closeAllConnections();
}
