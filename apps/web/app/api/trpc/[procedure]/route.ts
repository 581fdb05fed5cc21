import { fetchRequestHandler } from "@trpc/server/adapters/fetch";
import { appRouter } from "../../../../server/router.ts";
import { createContext } from "../../../../server/trpc.ts";

const MAX_BATCH_SIZE = 10;

export function GET(req: Request): Promise<Response> {
  return fetchRequestHandler({
    endpoint: "/api/trpc",
    router: appRouter,
    createContext,
    req,
    maxBatchSize: MAX_BATCH_SIZE,
  });
}
