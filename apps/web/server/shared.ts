import { AsyncLocalStorage } from "node:async_hooks";
import type { Database } from "../../../core/db/client.ts";
import { MAX_READERS } from "../shared/limits.ts";
import type { SnapshotPool } from "./db/snapshot-pool.ts";
import { Turns } from "./http/concurrency.ts";
import type { Visit } from "./http/request-context.ts";
import type { FrontDependencies, FrontLog, FrontSettings } from "./http/settings.ts";

interface Shared {
  database?: Database;
  settings?: FrontSettings;
  log: FrontLog;
  readList?: FrontDependencies["readList"];
  snapshots?: SnapshotPool;
  readers: Turns;
  visits: AsyncLocalStorage<Visit>;
}

const holder = globalThis as { slotwatchShared?: Shared };
holder.slotwatchShared ??= { log: console, readers: new Turns(MAX_READERS), visits: new AsyncLocalStorage() };

/** Next bundles the pages and the APIs apart, so a module variable would exist once for each. */
export const shared = holder.slotwatchShared;
