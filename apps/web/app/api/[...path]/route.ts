import { TRPCError } from "@trpc/server";
import { getHTTPStatusCodeFromError } from "@trpc/server/http";
import { createOpenApiFetchHandler } from "trpc-to-openapi";
import { readBodyText } from "../../../server/body.ts";
import { appRouter } from "../../../server/router.ts";
import { createContext } from "../../../server/trpc.ts";

function answer(request: Request, init?: RequestInit): Promise<Response> {
  const { pathname, searchParams } = new URL(request.url);
  // The adapter gathers parameters in a plain object, and fails on a name such as "constructor".
  const query = new URLSearchParams([...searchParams].filter(([name]) => !(name in Object.prototype)));
  // It also cuts the first "/api" out of the whole URL, where a host name could come before the path.
  const req = new Request(`http://localhost${pathname}?${query}`, init);
  return createOpenApiFetchHandler({ endpoint: "/api", router: appRouter, createContext, req });
}

export function GET(request: Request): Promise<Response> {
  return answer(request);
}

/** The body is read here, as the adapter would take one of any size. */
export async function POST(request: Request): Promise<Response> {
  try {
    const body = await readBodyText(request);
    return await answer(request, { method: "POST", body, headers: { "content-type": "application/json" } });
  } catch (error) {
    if (!(error instanceof TRPCError)) throw error;
    const { code, message } = error;
    return Response.json(
      { code, message, data: { not_indexed: false } },
      { status: getHTTPStatusCodeFromError(error) },
    );
  }
}
