import type { RequestListener, ServerResponse } from "node:http";
import type { HttpBindings } from "@hono/node-server";
import { storageOutageOf } from "../../../../core/storage-outage.ts";
import { PAGE_COST } from "../../shared/limits.ts";
import { type PageContext, pageStorage } from "../../shared/page-context.ts";
import { appRouter } from "../api/router.ts";
import { readSnapshot, refuseIfOverloaded } from "../db/database.ts";
import type { Admission } from "../http/admission.ts";
import { checkContentLength } from "../http/body-limit.ts";
import { badRequest, publicError, requireView } from "../http/errors.ts";
import { setPagePolicy } from "../http/headers.ts";
import { type RequestContext, requestStorage } from "../http/request-context.ts";
import { checkRequestLine } from "../http/request-line.ts";
import { errorHead } from "./error-response.ts";
import { openApiDocument } from "./openapi.ts";

const STATIC_PATH = /^\/(_next\/static\/|icon\.svg$)/;

const procedureAccess: Pick<PageContext, "api" | "withSnapshot" | "openApiDocument"> = {
  api: (rights) => appRouter.createCaller({ read: readSnapshot, ...rights }),
  withSnapshot: (use) =>
    readSnapshot((view) => {
      const indexed = requireView(view);
      return use(appRouter.createCaller({ read: (answer) => answer(indexed) }));
    }).catch((error) => Promise.reject(storageOutageOf(error) ? publicError(error) : error)),
  openApiDocument,
};

/** Next sets the status after it has rendered a page, so the page's own choice is applied as the headers are written. */
function statusSetter(response: ServerResponse): (status: number) => void {
  const { writeHead } = response;
  let chosen: number | undefined;
  response.writeHead = (usual, ...rest: unknown[]) => Reflect.apply(writeHead, response, [chosen ?? usual, ...rest]);
  return (status) => {
    chosen = status;
  };
}

/** Admits requests for pages and static files, and passes them to `next`, which writes the response itself. */
export function createPageHandler(admission: Admission, next: RequestListener) {
  async function serve(request: RequestContext, http: HttpBindings, url: URL): Promise<void> {
    const { incoming, outgoing } = http;
    // Next must see the path that is checked here, not another spelling of it.
    incoming.url = url.pathname + url.search;
    checkRequestLine(incoming.method, url.pathname);
    if (STATIC_PATH.test(url.pathname)) return void next(incoming, outgoing);
    refuseIfOverloaded();
    await request.charge(PAGE_COST - 1);
    checkContentLength(incoming);
    if (incoming.headers["transfer-encoding"]) throw badRequest("A body sent to a page needs a Content-Length");
    await admission.whenAdmitted(request, http, async () => {
      // The last unit is taken only now, as the requests that this one waited for may have used up the limit.
      await request.charge(1);
      setPagePolicy(incoming, outgoing);
      // A page cannot be refused half way through rendering. It overdraws, and the client's next request is refused.
      const charge = (units: number) => request.charge(units).catch(() => {});
      // Next's client-side router, which sends `rsc`, reloads the whole page on any other status than 200.
      const setStatus = incoming.headers.rsc ? () => {} : statusSetter(outgoing);
      const page: PageContext = { ...procedureAccess, settings: request.settings, charge, setStatus };
      requestStorage.run({ ...request, charge }, () => pageStorage.run(page, next, incoming, outgoing));
    });
  }

  return (request: RequestContext, http: HttpBindings, url: URL) =>
    serve(request, http, url).catch((thrown) => {
      const error = publicError(thrown);
      const { status, headers } = errorHead(error);
      http.outgoing.statusCode = status;
      http.outgoing.setHeaders(new Headers({ ...headers, "content-type": "text/plain; charset=utf-8" }));
      http.outgoing.end(`${error.message}\n`);
    });
}
