import { createOpenApiFetchHandler } from "trpc-to-openapi";
import { appRouter } from "../../../server/router.ts";
import { createContext } from "../../../server/trpc.ts";

export function GET(request: Request): Promise<Response> {
  const { pathname, searchParams } = new URL(request.url);
  // The adapter gathers parameters in a plain object, and fails on a name such as "constructor".
  const query = new URLSearchParams([...searchParams].filter(([name]) => !(name in Object.prototype)));
  // It also cuts the first "/api" out of the whole URL, where a host name could come before the path.
  const req = new Request(`http://localhost${pathname}?${query}`);
  return createOpenApiFetchHandler({ endpoint: "/api", router: appRouter, createContext, req });
}
