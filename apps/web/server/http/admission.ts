import type { HttpBindings } from "@hono/node-server";
import { bearsToken } from "../../../../core/bearer.ts";
import { MAX_RUNNING_PER_CLIENT } from "../../shared/limits.ts";
import { ClientFinder } from "./client-address.ts";
import { limitPerClient } from "./concurrency.ts";
import { RetryLaterError } from "./errors.ts";
import type { RateLimit } from "./rate-limit.ts";
import type { RequestContext } from "./request-context.ts";
import type { ServerEnvironment } from "./settings.ts";

const PROXY_HEADER = /^(x-forwarded-|forwarded$|x-real-ip$)/;

/** Watches the socket too, as a pipelined response that never got its turn on the connection emits no `close`. */
function sentOrAborted({ incoming: { socket }, outgoing }: HttpBindings): Promise<void> {
  return new Promise((resolve) => {
    if (outgoing.closed || socket.destroyed) return resolve();
    const done = () => {
      socket.off("close", done);
      resolve();
    };
    socket.once("close", done);
    outgoing.once("close", done);
  });
}

/** Identifies each request's client, and holds it to its rate limit and its concurrency limit. */
export class Admission {
  readonly #environment: ServerEnvironment;
  readonly #clients: ClientFinder;
  readonly #rateLimit: RateLimit | null;
  readonly #limitConcurrency = limitPerClient(MAX_RUNNING_PER_CLIENT);

  constructor(environment: ServerEnvironment, rateLimit: RateLimit | null) {
    this.#environment = environment;
    this.#clients = new ClientFinder(environment.settings.trustedProxies);
    this.#rateLimit = rateLimit;
  }

  createContext({ incoming: { headers, socket }, outgoing }: HttpBindings): RequestContext {
    const { adminToken, rateLimit: limit } = this.#environment.settings;
    const { client, proxied } = this.#clients.find(socket.remoteAddress, headers["x-forwarded-for"]?.toString());
    // Next trusts these headers whoever sent them.
    if (!proxied) for (const name in headers) if (PROXY_HEADER.test(name)) delete headers[name];
    const admin = Boolean(adminToken && bearsToken(headers.authorization, adminToken));

    let spent = 0;
    const charge = async (units: number) => {
      // No request costs more than a whole minute's units, so that any can be made under a low limit.
      const due = Math.min(Math.ceil(units), limit - spent);
      if (!this.#rateLimit || due <= 0) return;
      spent += due;
      const { granted, remaining, resetSeconds } = await this.#rateLimit(client, due);
      if (!outgoing.headersSent) {
        outgoing.setHeader("ratelimit-limit", limit);
        outgoing.setHeader("ratelimit-remaining", remaining);
        outgoing.setHeader("ratelimit-reset", resetSeconds);
      }
      if (granted) return;
      const message = `The rate limit of ${limit} units a minute is used up; try again in ${resetSeconds} s`;
      throw new RetryLaterError("TOO_MANY_REQUESTS", message, resetSeconds);
    };
    return { ...this.#environment, client, admin, charge, snapshotCount: 0, finalReads: [] };
  }

  /**
   * Calls `respond` once the client is under its concurrency limit, unless it has hung up by then. The request counts
   * against the limit until its response is sent, because a download goes on reading the database until then.
   */
  async whenAdmitted({ client }: RequestContext, http: HttpBindings, respond: () => Promise<void>): Promise<void> {
    if (!this.#rateLimit) return respond();
    return new Promise((resolve, reject) => {
      this.#limitConcurrency(client, async () => {
        if (http.outgoing.destroyed) return resolve();
        await respond().then(resolve, reject);
        await sentOrAborted(http);
      });
    });
  }
}
