import type { RequestListener } from "node:http";
import { getRequestListener } from "@hono/node-server";
import { describeError } from "../../../core/errors.ts";
import { connectDatabase } from "./db/database.ts";
import { Admission } from "./http/admission.ts";
import { SECURITY_HEADERS } from "./http/headers.ts";
import { openRateLimit } from "./http/rate-limit.ts";
import { currentRequest, requestStorage } from "./http/request-context.ts";
import { urlOf } from "./http/request-line.ts";
import type { ServerEnvironment } from "./http/settings.ts";
import { createHonoApp } from "./transport/hono-app.ts";
import { createPageHandler } from "./transport/pages.ts";

const API_PATH = /^\/(api|eth|v1)(\/|$)/;

/** The explorer's HTTP listener. Hono answers the APIs, and all else goes to `next`, Next's request handler. */
export async function createExplorer(environment: ServerEnvironment, next: RequestListener): Promise<RequestListener> {
  const { settings, log } = environment;
  connectDatabase(settings);
  const admission = new Admission(environment, await openRateLimit(settings, log));
  const servePage = createPageHandler(admission, next);
  const app = createHonoApp(admission, settings.corsOrigins);
  const serveApi = getRequestListener((request, http) => app.fetch(request, { ...http, request: currentRequest() }), {
    // It would cut off a refused upload after half a second, before a slow client has read why.
    autoCleanupIncoming: false,
  });

  return async (incoming, outgoing) => {
    try {
      outgoing.setHeaders(SECURITY_HEADERS);
      const [url, http] = [urlOf(incoming), { incoming, outgoing }];
      const request = admission.createContext(http);
      // Given an absolute URL, Hono does not look at the Host header.
      incoming.url = url.href;
      await requestStorage.run(request, () =>
        API_PATH.test(url.pathname) ? serveApi(incoming, outgoing) : servePage(request, http, url),
      );
    } catch (fault) {
      log.error(`A request failed: ${describeError(fault)}`);
      outgoing.destroy();
    }
  };
}
