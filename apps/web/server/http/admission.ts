import type { IncomingMessage, ServerResponse } from "node:http";
import { bearsToken } from "../../../../core/bearer.ts";
import { MAX_RUNNING_PER_CLIENT } from "../../shared/limits.ts";
import { ClientFinder } from "./client-address.ts";
import { Turns } from "./concurrency.ts";
import { RetryLaterError } from "./errors.ts";
import { setAllowanceHeaders } from "./headers.ts";
import type { RateLimit } from "./rate-limit.ts";
import type { Visit } from "./request-context.ts";
import type { FrontSettings } from "./settings.ts";

const PROXY_HEADER = /^(x-forwarded-|forwarded$|x-real-ip$)/;

/** Decides who is asking, and whether and when they are served. */
export class Admission {
  readonly #clients: ClientFinder;
  readonly #adminToken: string | undefined;
  readonly #rateLimit: RateLimit | null;
  readonly #limit: number;
  readonly #turns = new Turns(MAX_RUNNING_PER_CLIENT);

  constructor({ trustedProxies, adminToken, rateLimit: limit }: FrontSettings, rateLimit: RateLimit | null) {
    this.#clients = new ClientFinder(trustedProxies);
    this.#adminToken = adminToken;
    this.#rateLimit = rateLimit;
    this.#limit = limit;
  }

  open({ headers, socket }: IncomingMessage, response: ServerResponse): Visit {
    const { client, proxied } = this.#clients.find(socket.remoteAddress, headers["x-forwarded-for"]?.toString());
    // Next would believe them.
    if (!proxied) for (const name in headers) if (PROXY_HEADER.test(name)) delete headers[name];
    const admin = this.#adminToken ? bearsToken(headers.authorization, this.#adminToken) : null;

    let spent = 0;
    const charge = async (units: number) => {
      // No request costs more than a whole minute's units, so that any can be made under a low limit.
      const due = Math.min(Math.ceil(units), this.#limit - spent);
      if (!this.#rateLimit || due <= 0) return;
      spent += due;
      const allowance = await this.#rateLimit(client, due);
      if (!response.headersSent) setAllowanceHeaders(response, allowance);
      if (allowance.granted) return;
      const { limit, resetSeconds } = allowance;
      const message = `The rate limit of ${limit} units a minute is used up; try again in ${resetSeconds} s`;
      throw new RetryLaterError("TOO_MANY_REQUESTS", message, resetSeconds);
    };
    return { client, admin, charge, prepaid: true, snapshots: 0, finalSnapshots: new Set(), finalMarks: [] };
  }

  inTurn<T>({ client }: Visit, work: () => Promise<T>): Promise<T> {
    return this.#rateLimit ? this.#turns.run(client, work) : work();
  }
}
