import { AsyncLocalStorage } from "node:async_hooks";
import { required } from "../../../core/errors.ts";
import type { AppRouter } from "../server/api/router.ts";
import type { ServerSettings } from "../server/http/settings.ts";
import type { ApiDocument } from "../server/transport/openapi-types.ts";

export type Api = ReturnType<AppRouter["createCaller"]>;

/** All that a page gets from the server. Pages import only types from `server/`, so Next bundles none of it. */
export interface PageContext {
  settings: ServerSettings;
  /** Calls procedures in this process, each on a snapshot of its own. */
  api(rights?: { admin: boolean }): Api;
  /** Calls procedures on one snapshot, so that the parts of a page agree with each other. */
  withSnapshot<T>(use: (api: Api) => Promise<T>): Promise<T>;
  openApiDocument(hasCollations: boolean): ApiDocument;
  /** Takes units from the client's rate limit. */
  charge(units: number): Promise<void>;
  /** For a page that explains a failure itself. It has no effect once any of the page has been sent. */
  setStatus(status: number): void;
}

/**
 * Next offers no way to pass an object to a page, and it bundles its own copy of this module. The server's copy and
 * Next's find the same storage under this symbol.
 */
const KEY = Symbol.for("slotwatch.pageStorage");
const registry = globalThis as { [KEY]?: AsyncLocalStorage<PageContext> };
registry[KEY] ??= new AsyncLocalStorage();
export const pageStorage = registry[KEY];

export function pageContext(): PageContext {
  return required(pageStorage.getStore(), "the context of the page's request");
}
