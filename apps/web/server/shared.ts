import { AsyncLocalStorage } from "node:async_hooks";
import type { Database } from "@core/db/client.ts";
import type { FrontLog, FrontSettings } from "./http/contract.ts";
import type { Visit } from "./http/visit.ts";

interface Shared {
  database?: Database;
  settings?: FrontSettings;
  log: FrontLog;
  visits: AsyncLocalStorage<Visit>;
}

const holder = globalThis as { slotwatchShared?: Shared };
holder.slotwatchShared ??= { log: console, visits: new AsyncLocalStorage() };

/** Next bundles the pages and the APIs apart, so a module variable would exist once for each. */
export const shared = holder.slotwatchShared;
