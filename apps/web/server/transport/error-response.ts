import { getTRPCErrorShape, type TRPCError } from "@trpc/server";
import { getHTTPStatusCodeFromError } from "@trpc/server/http";
import { appRouter } from "../api/router.ts";
import { NotIndexedError, RetryLaterError, WrongMethodError } from "../http/errors.ts";
import { TRPC_ENDPOINT } from "./trpc-routes.ts";

/** tRPC, our REST API, the Beacon API and beacon.watch each have their own shape of error. */
export function errorBody(path: string, error: TRPCError): object {
  const { code, message } = error;
  if (path.startsWith(`${TRPC_ENDPOINT}/`)) {
    const config = appRouter._def._config;
    return {
      error: getTRPCErrorShape({ config, error, type: "unknown", path: undefined, input: null, ctx: undefined }),
    };
  }
  if (path.startsWith("/api")) return { code, message, data: { not_indexed: error instanceof NotIndexedError } };
  return path.startsWith("/eth") ? { code: getHTTPStatusCodeFromError(error), message } : { error: message };
}

export function errorHead(error: TRPCError): { status: number; headers: Record<string, string> } {
  const status = getHTTPStatusCodeFromError(error);
  const headers: Record<string, string> = { "cache-control": "no-store" };
  if (error instanceof RetryLaterError) headers["retry-after"] = String(error.seconds);
  if (error instanceof WrongMethodError) headers.allow = error.allowed.join(", ");
  if (status === 401) headers["www-authenticate"] = "Bearer";
  return { status, headers };
}
