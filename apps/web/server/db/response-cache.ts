import { LRUCache } from "lru-cache";
import type { SlotRange } from "../../../../core/chain/units.ts";
import { FINAL_SECONDS, isCacheableRequest, isFinalResponse } from "../http/caching.ts";
import type { Middleware } from "../http/route.ts";
import { readSnapshot } from "./database.ts";
import { isFinal, markFinal } from "./finality.ts";

const MAX_BYTES = 32 * 2 ** 20;
const MAX_RESPONSE_BYTES = 256 * 1024;
const OVERHEAD_BYTES = 512;

interface CachedResponse {
  body: string;
  headers: Record<string, string>;
  reads: { indexId: string; slots: SlotRange }[];
}

/** Slots can stop being final, as when retention is turned on, so the index is asked again on every hit. */
function revalidate({ reads }: CachedResponse): Promise<boolean> {
  return readSnapshot(async (view) => {
    if (!view || !reads.every(({ indexId, slots }) => view.chain.indexId === indexId && isFinal(view, slots)))
      return false;
    for (const { slots } of reads) markFinal(view, slots);
    return true;
  });
}

/**
 * Keeps in memory, by URL, the responses that are sent as `immutable`. Without it, a request of the load benchmark
 * takes 14% more of the web process's CPU.
 */
export function responseCache(): Middleware {
  const cache = new LRUCache<string, CachedResponse>({
    maxSize: MAX_BYTES,
    maxEntrySize: MAX_RESPONSE_BYTES,
    ttl: FINAL_SECONDS * 1000,
    sizeCalculation: ({ body }, url) => body.length + url.length + OVERHEAD_BYTES,
  });
  return async (c, next) => {
    if (!isCacheableRequest(c)) return next();
    const { request } = c.env;
    const cached = cache.get(c.req.url);
    if (cached && (await revalidate(cached))) return new Response(cached.body, { headers: cached.headers });
    cache.delete(c.req.url);
    // The handler's own reads decide whether its response is final.
    request.snapshotCount = 0;
    await next();
    // tRPC's responses vary with the request's headers.
    if (c.res.status !== 200 || request.streamed || !isFinalResponse(c) || c.res.headers.has("vary")) return;
    const [headers, body] = [Object.fromEntries(c.res.headers), await c.res.text()];
    const reads = request.finalReads.map(({ view, slots }) => ({ indexId: view.chain.indexId, slots }));
    cache.set(c.req.url, { body, headers, reads });
    // Without this, Hono would merge the new response with the one whose body was just read.
    c.res = undefined;
    c.res = new Response(body, { headers });
  };
}
