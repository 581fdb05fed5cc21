import { getTRPCErrorShape, TRPCError } from "@trpc/server";
import { getHTTPStatusCodeFromError } from "@trpc/server/http";
import { appRouter } from "../api/router.ts";
import { NotIndexedError, RetryLaterError } from "../http/errors.ts";
import { jsonReply, type WholeReply } from "../http/reply.ts";
import { TRPC_ENDPOINT } from "./trpc-routes.ts";

/** In the shape that the clients of this path expect. */
function bodyOf(path: string, error: TRPCError, status: number): object | null {
  const { code, message } = error;
  if (path.startsWith(`${TRPC_ENDPOINT}/`)) {
    const config = appRouter._def._config;
    return {
      error: getTRPCErrorShape({ config, error, type: "unknown", path: undefined, input: null, ctx: undefined }),
    };
  }
  if (/^\/api(\/|$)/.test(path)) return { code, message, data: { not_indexed: error instanceof NotIndexedError } };
  if (/^\/eth(\/|$)/.test(path)) return { code: status, message };
  return /^\/v1(\/|$)/.test(path) ? { error: message } : null;
}

/** The error must be one that the public may see. */
export function errorReply(path: string, error: TRPCError, headers: Record<string, string> = {}): WholeReply {
  const status = getHTTPStatusCodeFromError(error);
  if (error instanceof RetryLaterError) headers["retry-after"] = String(error.seconds);
  if (status === 401) headers["www-authenticate"] = "Bearer";
  const body = bodyOf(path, error, status);
  if (body) return jsonReply(body, status, headers);
  return { status, headers: { "content-type": "text/plain; charset=utf-8", ...headers }, body: `${error.message}\n` };
}

export function wrongMethod(path: string, allowed: readonly string[]): WholeReply {
  const error = new TRPCError({ code: "METHOD_NOT_SUPPORTED", message: `This route takes ${allowed.join(" or ")}` });
  return errorReply(path, error, { allow: allowed.join(", ") });
}
