import { fetchRequestHandler } from "@trpc/server/adapters/fetch";
import { MAX_BATCH_CALLS } from "../../shared/limits.ts";
import { appRouter } from "../api/router.ts";
import { createContext } from "../api/trpc.ts";
import { badRequest, RetryLaterError } from "../http/errors.ts";
import type { ApiContext, Route } from "../http/route.ts";
import { procedures } from "./procedures.ts";

export const TRPC_ENDPOINT = "/api/trpc";

const COSTS = new Map(procedures.map(({ name, cost }) => [name, cost]));

const callsOf = ({ req }: ApiContext) => req.param("calls")?.split(",") ?? [];

/** A query may come by POST too, as a long list of validators does not fit in a URL. */
export const trpcRoutes: Route[] = (["GET", "POST"] as const).map((method) => ({
  method,
  path: `${TRPC_ENDPOINT}/{calls}`,
  summary: "Any procedure, or a batch of them",
  cost: 1,
  callCosts(c) {
    const names = callsOf(c);
    return names.length > MAX_BATCH_CALLS ? [1] : names.map((name) => COSTS.get(name) ?? 1);
  },
  async handler(c) {
    if (callsOf(c).length > MAX_BATCH_CALLS) throw badRequest(`A batch holds at most ${MAX_BATCH_CALLS} calls`);
    return fetchRequestHandler({
      endpoint: TRPC_ENDPOINT,
      router: appRouter,
      createContext,
      // tRPC answers HEAD with an empty 204, whatever GET would give.
      req: c.req.method === "HEAD" ? new Request(c.req.url, { headers: c.req.raw.headers }) : c.req.raw,
      allowMethodOverride: true,
      responseMeta({ errors }) {
        const refusal = errors.find((error) => error instanceof RetryLaterError);
        return refusal ? { headers: { "retry-after": String(refusal.seconds) } } : {};
      },
    });
  },
}));
