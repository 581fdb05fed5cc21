import { AsyncLocalStorage } from "node:async_hooks";
import type { SlotRange } from "../../../../core/chain/units.ts";
import type { IndexView } from "../../../../core/index/view.ts";
import type { ServerEnvironment } from "./settings.ts";

/** The state of one HTTP request, which any code that helps to answer it can reach. */
export interface RequestContext extends ServerEnvironment {
  /** The IP address, or IPv6 network, that limits apply to. */
  client: string;
  /** Whether the request bears the admin token. */
  admin: boolean;
  /** Takes units from the client's rate limit, and throws if they are not there. */
  charge(units: number): Promise<void>;
  /** How many calls an API request paid for before it ran. Unset for a page, which pays for each procedure as it calls it. */
  prepaidCalls?: number;
  /** How many database snapshots the request has read. */
  snapshotCount: number;
  /** What `markFinal` has recorded. A response may be cached if every snapshot that it read appears here. */
  finalReads: { view: IndexView; slots: SlotRange }[];
  /** Never cache this response, even if all it read is finalized. */
  uncacheable?: boolean;
  /** The body is produced as the client reads it, and may be too large to hold in memory. */
  streamed?: boolean;
}

export const requestStorage = new AsyncLocalStorage<RequestContext>();

/** Undefined where a procedure is called without HTTP, as in tests and benchmarks. */
export function currentRequest(): RequestContext | undefined {
  return requestStorage.getStore();
}

/** Takes more units from the client's rate limit, for work that grows with the input. Throws if they are not there. */
export async function charge(units: number): Promise<void> {
  if (units > 0) await currentRequest()?.charge(units);
}

export function isAdmin(): boolean {
  return currentRequest()?.admin === true;
}

export function hasAdminToken(): boolean {
  return Boolean(currentRequest()?.settings.adminToken);
}
