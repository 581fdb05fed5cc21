import type { IncomingMessage, RequestListener, ServerResponse } from "node:http";
import { finished } from "node:stream/promises";
import { connectDatabase } from "../database.ts";
import { badRequest, doesNotExist, publicError, reportFault } from "../errors.ts";
import { shared } from "../shared.ts";
import { Admission } from "./admission.ts";
import { CACHE_CONTROL } from "./caching.ts";
import type { FrontLog, FrontSettings } from "./contract.ts";
import { errorReply, wrongMethod } from "./error-reply.ts";
import {
  PREFLIGHT_HEADERS,
  removeAllowanceHeaders,
  setCorsHeaders,
  setPagePolicy,
  setSecurityHeaders,
} from "./headers.ts";
import { PAGE_COST } from "./limits.ts";
import { checkDeclaredLength, checkEscapes, overrideStatus, send, toFetchRequest, urlOf } from "./messages.ts";
import { openApiRoute } from "./openapi.ts";
import { openRateLimit } from "./rate-limit.ts";
import { restRoutes } from "./rest-routes.ts";
import { routeMatcher } from "./route.ts";
import { plainRoutes } from "./route-table.ts";
import { trpcRoutes } from "./trpc-routes.ts";
import type { Visit } from "./visit.ts";

const API_PATH = /^\/(api|eth|v1)(\/|$)/;
const STATIC_PATH = /^\/(_next\/static\/|icon\.svg$)/;
const METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];

interface Exchange {
  request: IncomingMessage;
  response: ServerResponse;
  url: URL;
  visit: Visit;
}

/** Every request passes here: it is admitted, given its headers, and answered by a route or else by Next. */
export async function createFront(
  settings: FrontSettings,
  pages: RequestListener,
  log: FrontLog,
): Promise<RequestListener> {
  Object.assign(shared, { log, settings });
  connectDatabase(settings);
  const admission = new Admission(settings, await openRateLimit(settings, log));
  const match = routeMatcher([...restRoutes, ...trpcRoutes, openApiRoute, ...plainRoutes]);

  async function serveApi({ request, response, url, visit }: Exchange): Promise<Response> {
    const { method = "GET" } = request;
    if (method === "OPTIONS") return new Response(null, { status: 204, headers: PREFLIGHT_HEADERS });
    const found = match(method, url.pathname);
    if (!found || "allowed" in found) {
      await visit.charge(1);
      if (!found) throw doesNotExist("slotwatch does not serve this route; /api-docs lists those that it does");
      return wrongMethod(url.pathname, found.allowed);
    }
    const { route, parameters } = found;
    const costs = route.costs?.(parameters) ?? [route.cost];
    await visit.charge(costs.reduce((sum, cost) => sum + cost));
    checkDeclaredLength(request, route.maxBodyBytes);
    const reply = await admission.inTurn(visit, async () => {
      if (response.destroyed) return new Response();
      const asked = await toFetchRequest(request, url, route.maxBodyBytes);
      return shared.visits.run(visit, () => route.answer(asked, parameters));
    });

    const shareable = reply.status === 200 && /^(GET|HEAD)$/.test(method) && !request.headers.authorization;
    const finals = visit.finalSnapshots.size;
    if (shareable && finals === visit.snapshots && finals >= costs.length) {
      response.setHeader("cache-control", CACHE_CONTROL.final);
      removeAllowanceHeaders(response);
    } else if (shareable) {
      response.setHeader("cache-control", CACHE_CONTROL.changing);
    }
    return reply;
  }

  async function servePage({ request, response, visit }: Exchange): Promise<void> {
    await visit.charge(PAGE_COST);
    checkDeclaredLength(request);
    if (request.headers["transfer-encoding"]) {
      throw badRequest("A body sent to a page needs a Content-Length");
    }
    // A page cannot be refused half way, so it pays for its procedures when it is done.
    let owed = 0;
    const charge = async (units: number) => {
      owed += units;
    };
    const pageVisit: Visit = { ...visit, prepaid: false, charge };
    setPagePolicy(request, response);
    // The router in a browser takes any other status than 200 for a reason to load the whole page again.
    if (!request.headers.rsc) overrideStatus(response, () => pageVisit.pageStatus);
    await admission.inTurn(visit, async () => {
      if (response.destroyed) return;
      shared.visits.run(pageVisit, pages, request, response);
      await finished(response).catch(() => {});
    });
    await visit.charge(owed).catch(() => {});
  }

  async function serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    setSecurityHeaders(response);
    const url = urlOf(request);
    // Next must see the path that was judged here, not another spelling of it.
    request.url = url.pathname + url.search;
    const exchange = { request, response, url, visit: admission.open(request, response) };
    const isApi = API_PATH.test(url.pathname);
    if (isApi) {
      setCorsHeaders(settings.corsOrigins ?? [], request.headers.origin, response);
      response.setHeader("cache-control", CACHE_CONTROL.never);
    }
    try {
      checkEscapes(url.pathname);
      if (!METHODS.includes(request.method ?? "")) await send(wrongMethod(url.pathname, METHODS), response);
      else if (isApi) await send(await serveApi(exchange), response);
      else if (STATIC_PATH.test(url.pathname)) pages(request, response);
      else await servePage(exchange);
    } catch (error) {
      // The connection is then broken, so that half an answer never passes for a whole one.
      if (response.headersSent) throw error;
      response.removeHeader("content-disposition");
      await send(errorReply(url.pathname, publicError(error), { "cache-control": CACHE_CONTROL.never }), response);
    }
  }

  return (request, response) =>
    serve(request, response).catch((fault) => {
      reportFault(fault);
      response.destroy();
    });
}
