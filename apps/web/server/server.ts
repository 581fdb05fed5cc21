import type { IncomingMessage, RequestListener, ServerResponse } from "node:http";
import { finished } from "node:stream/promises";
import { PAGE_COST } from "../shared/limits.ts";
import { eventsRoute } from "./api/events/stream.ts";
import { connectDatabase, refuseIfOverloaded } from "./db/database.ts";
import { FinalReplies } from "./db/response-cache.ts";
import { Admission } from "./http/admission.ts";
import { CACHE_CONTROL } from "./http/caching.ts";
import { badRequest, doesNotExist, publicError, reportFault } from "./http/errors.ts";
import {
  PREFLIGHT_HEADERS,
  removeAllowanceHeaders,
  setCorsHeaders,
  setPagePolicy,
  setSecurityHeaders,
} from "./http/headers.ts";
import { checkDeclaredLength, checkEscapes, overrideStatus, send, toFetchRequest, urlOf } from "./http/messages.ts";
import { openRateLimit } from "./http/rate-limit.ts";
import { isWhole, type Reply } from "./http/reply.ts";
import type { Visit } from "./http/request-context.ts";
import { type PathParameters, type Route, routeMatcher } from "./http/route.ts";
import type { FrontDependencies, FrontSettings } from "./http/settings.ts";
import { shared } from "./shared.ts";
import { errorReply, wrongMethod } from "./transport/error-response.ts";
import { openApiRoute } from "./transport/openapi.ts";
import { restRoutes } from "./transport/rest-routes.ts";
import { plainRoutes } from "./transport/route-table.ts";
import { trpcRoutes } from "./transport/trpc-routes.ts";

const API_PATH = /^\/(api|eth|v1)(\/|$)/;
const STATIC_PATH = /^\/(_next\/static\/|icon\.svg$)/;
const METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];

interface Exchange {
  request: IncomingMessage;
  response: ServerResponse;
  url: URL;
  visit: Visit;
}

function isCacheable({ method, headers }: IncomingMessage): boolean {
  return (method === "GET" || method === "HEAD") && !headers.authorization;
}

/** An answer is final if each of its calls read a snapshot, and each snapshot was marked. */
function isFinalAnswer({ finalSnapshots, snapshots, changing }: Visit, calls: number): boolean {
  return !changing && finalSnapshots.size === snapshots && finalSnapshots.size >= calls;
}

function setCaching(response: ServerResponse, isFinal: boolean): void {
  response.setHeader("cache-control", isFinal ? CACHE_CONTROL.final : CACHE_CONTROL.changing);
  if (isFinal) removeAllowanceHeaders(response);
}

/** Every request passes here: it is admitted, given its headers, and answered by a route or else by Next. */
export async function createFront(
  settings: FrontSettings,
  { pages, log, readList }: FrontDependencies,
): Promise<RequestListener> {
  Object.assign(shared, { log, settings, readList });
  connectDatabase(settings);
  const admission = new Admission(settings, await openRateLimit(settings, log));
  const match = routeMatcher([...restRoutes, ...trpcRoutes, openApiRoute, ...plainRoutes]);
  const finalReplies = new FinalReplies();

  async function replyTo(exchange: Exchange, route: Route, parameters: PathParameters, calls: number): Promise<Reply> {
    const { request, response, url, visit } = exchange;
    const refusal = route.refuse?.(request);
    if (refusal) return refusal;
    const kept = isCacheable(request) && (await finalReplies.find(url.href));
    if (kept) {
      setCaching(response, true);
      return kept;
    }
    // Asking about a kept answer may have taken one.
    visit.snapshots = 0;
    const reply = await route.answer(await toFetchRequest(request, url, route.maxBodyBytes), parameters);
    if (reply.status !== 200 || !isCacheable(request)) return reply;
    const isFinal = isFinalAnswer(visit, calls);
    setCaching(response, isFinal);
    if (isFinal && isWhole(reply)) finalReplies.keep(url.href, reply, visit.finalMarks);
    return reply;
  }

  async function serveApi(exchange: Exchange): Promise<void> {
    const { request, response, url, visit } = exchange;
    const { method = "GET" } = request;
    if (method === "OPTIONS") return send(new Response(null, { status: 204, headers: PREFLIGHT_HEADERS }), response);
    const found = match(method, url.pathname);
    if (!found || "allowed" in found) {
      await visit.charge(1);
      if (!found) throw doesNotExist("slotwatch does not serve this route; /api-docs lists those that it does");
      return send(wrongMethod(url.pathname, found.allowed), response);
    }
    const { route, parameters } = found;
    refuseIfOverloaded();
    const costs = route.costs?.(parameters) ?? [route.cost];
    await visit.charge(costs.reduce((sum, cost) => sum + cost));
    checkDeclaredLength(request, route.maxBodyBytes);
    const answer = async () => {
      if (!response.destroyed) await send(await replyTo(exchange, route, parameters, costs.length), response);
    };
    // A download reads as it is sent, so sending is part of the turn. Event streams have a cap of their own.
    await shared.visits.run(visit, () => (route === eventsRoute ? answer() : admission.inTurn(visit, answer)));
  }

  async function servePage({ request, response, visit }: Exchange): Promise<void> {
    refuseIfOverloaded();
    await visit.charge(PAGE_COST - 1);
    checkDeclaredLength(request);
    if (request.headers["transfer-encoding"]) throw badRequest("A body sent to a page needs a Content-Length");
    // A page cannot be refused half way. It pays as it goes, and the client's next request is refused instead.
    const charge = (units: number) => visit.charge(units).catch(() => {});
    const pageVisit: Visit = { ...visit, prepaid: false, charge };
    await admission.inTurn(visit, async () => {
      if (response.destroyed) return;
      // The pages that it waited for may have used up the limit.
      await visit.charge(1);
      setPagePolicy(request, response);
      // The router in a browser takes any other status than 200 for a reason to load the whole page again.
      if (!request.headers.rsc) overrideStatus(response, () => pageVisit.pageStatus);
      shared.visits.run(pageVisit, pages, request, response);
      await finished(response).catch(() => {});
    });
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
      else if (isApi) await serveApi(exchange);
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
