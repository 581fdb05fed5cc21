import type { ApiContext, Middleware } from "./route.ts";

/** Not for ever, as an operator may turn retention on, upgrade, or serve another network at the same address. */
export const FINAL_SECONDS = 3600;

export function isCacheableRequest({ req }: ApiContext): boolean {
  return (req.method === "GET" || req.method === "HEAD") && !req.header("authorization");
}

/** Whether every call in the request read a snapshot, and all that it read there was marked final. */
export function isFinalResponse({ env }: ApiContext): boolean {
  const { finalReads, snapshotCount, prepaidCalls = 1, uncacheable } = env.request;
  const finalSnapshots = new Set(finalReads.map(({ view }) => view)).size;
  return !uncacheable && finalSnapshots === snapshotCount && finalSnapshots >= prepaidCalls;
}

/** Replaces the `no-store` that every API response starts with, where the response may be stored. */
export const cacheControl: Middleware = async (c, next) => {
  await next();
  if (c.res.status !== 200 || !isCacheableRequest(c)) return;
  const { outgoing } = c.env;
  if (!isFinalResponse(c)) return void outgoing.setHeader("cache-control", "no-cache");
  outgoing.setHeader("cache-control", `public, max-age=${FINAL_SECONDS}, immutable`);
  // A shared cache would show one client's allowance to the others.
  for (const name of outgoing.getHeaderNames()) if (name.startsWith("ratelimit-")) outgoing.removeHeader(name);
};
