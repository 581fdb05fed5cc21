import { Hono } from "hono";
import { methodNotAllowed } from "hono/method-not-allowed";
import { eventsRoute } from "../api/events/stream.ts";
import { WatchError } from "../compat/beacon-watch/request.ts";
import { refuseIfOverloaded } from "../db/database.ts";
import { responseCache } from "../db/response-cache.ts";
import type { Admission } from "../http/admission.ts";
import { checkContentLength, limitChunkedBody } from "../http/body-limit.ts";
import { cacheControl } from "../http/caching.ts";
import { badRequest, doesNotExist, publicError, WrongMethodError } from "../http/errors.ts";
import { PREFLIGHT_HEADERS, setCorsHeaders } from "../http/headers.ts";
import { checkRequestLine } from "../http/request-line.ts";
import type { ApiContext, ApiEnv, Middleware, Route } from "../http/route.ts";
import { errorBody, errorHead } from "./error-response.ts";
import { openApiRoute } from "./openapi.ts";
import { restRoutes } from "./rest-routes.ts";
import { plainRoutes } from "./routes.ts";
import { trpcRoutes } from "./trpc-routes.ts";

/** Hono takes the first route that matches, so `/slots/highest` has to be added before `/slots/{slot}`. */
function literalsFirst(routes: Route[]): Route[] {
  const rank = ({ path }: Route) => path.replace(/[^/]+/g, (segment) => (segment.includes("{") ? "1" : "0"));
  return routes.toSorted((a, b) => rank(a).localeCompare(rank(b)));
}

function errorResponse(thrown: unknown, c: ApiContext): Response {
  if (thrown instanceof WatchError) return thrown.toResponse();
  // A client that hangs up during its upload is no fault of ours, and stays out of the log.
  const { destroyed, complete } = c.env.incoming;
  const error = destroyed && !complete ? badRequest("The body was cut short") : publicError(thrown);
  return Response.json(errorBody(new URL(c.req.url).pathname, error), errorHead(error));
}

/** Serves everything under /api, /eth and /v1. */
export function createHonoApp(admission: Admission, corsOrigins: readonly string[] = []): Hono<ApiEnv> {
  // A trailing slash is ignored. Unlike Hono's default, percent escapes are decoded in parameters only.
  const app = new Hono<ApiEnv>({ getPath: ({ url }) => new URL(url).pathname.replace(/\/$/, "") });

  const admit =
    (route: Route): Middleware =>
    async (c, next) => {
      const { request, incoming } = c.env;
      refuseIfOverloaded();
      const costs = route.callCosts?.(c) ?? [route.cost];
      request.prepaidCalls = costs.length;
      await request.charge(costs.reduce((sum, cost) => sum + cost));
      checkContentLength(incoming, route.maxBodyBytes);
      // Event streams stay open, and have a cap of their own.
      await (route === eventsRoute ? next() : admission.whenAdmitted(request, c.env, next));
      // The client hung up while it waited.
      if (!c.finalized) return c.body(null, 408);
    };

  app.use(async (c, next) => {
    const { outgoing } = c.env;
    outgoing.setHeader("cache-control", "no-store");
    setCorsHeaders(corsOrigins, c.req.header("origin"), outgoing);
    checkRequestLine(c.req.method, c.req.path);
    if (c.req.method === "OPTIONS") return c.body(null, 204, PREFLIGHT_HEADERS);
    await next();
    // A response's own Vary would replace the one that CORS needs.
    const vary = outgoing.hasHeader("vary") && c.res.headers.get("vary");
    if (vary) c.res.headers.set("vary", `origin, ${vary}`);
  });
  app.use(
    methodNotAllowed({
      app,
      onMethodNotAllowed: (c, methods) =>
        errorResponse(new WrongMethodError(methods.filter((name) => name !== "HEAD")), c),
    }),
  );
  const cache = responseCache();
  for (const route of literalsFirst([...restRoutes, ...trpcRoutes, openApiRoute, ...plainRoutes])) {
    const path = route.path.replace(/\{(\w+)\}/g, ":$1");
    const steps = [
      admit(route),
      route.checkHeaders,
      cacheControl,
      cache,
      limitChunkedBody(route.maxBodyBytes),
      route.handler,
    ];
    for (const step of steps) if (step) app.on(route.method, path, step);
  }
  app.notFound(async (c) => {
    await c.env.request.charge(1);
    const error = c.req.path.startsWith("/v1")
      ? new WatchError(404, "beacon.watch's API has no such route")
      : doesNotExist("slotwatch does not serve this route; /api-docs lists those that it does");
    return errorResponse(error, c);
  });
  return app.onError(errorResponse);
}
