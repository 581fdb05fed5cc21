import type { HttpBindings } from "@hono/node-server";
import type { Context, MiddlewareHandler } from "hono";
import type { RequestContext } from "./request-context.ts";

export type Method = "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
export type ApiEnv = { Bindings: HttpBindings & { request: RequestContext } };
export type ApiContext = Context<ApiEnv>;
export type Middleware = MiddlewareHandler<ApiEnv>;

/** A Hono handler, with what the rate limit and the API's documentation need to know about it. */
export interface Route {
  method: Method;
  /** As OpenAPI writes it, with `{name}` for a parameter. */
  path: string;
  summary: string;
  /** In units of the rate limit. */
  cost: number;
  /** For a batch: the cost of each of its calls, which it pays instead. */
  callCosts?(c: ApiContext): number[];
  /** The default is `MAX_BODY_BYTES`. */
  maxBodyBytes?: number;
  /** Runs before the response cache, which goes by the URL alone and so cannot refuse a request for its headers. */
  checkHeaders?: Middleware;
  handler(c: ApiContext): Promise<Response>;
}
