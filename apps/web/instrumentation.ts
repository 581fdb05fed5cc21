import type { WebExports } from "./server/http/settings.ts";

/** Next bundles the APIs but does not serve them, as its routing would cost more than most answers do. */
export async function register(): Promise<void> {
  if (process.env.NEXT_RUNTIME !== "nodejs") return;
  (globalThis as WebExports).createSlotwatchFront = (await import("./server/server.ts")).createFront;
}
