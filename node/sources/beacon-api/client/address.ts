import { unescape as percentDecode } from "node:querystring";
import { UserError } from "../../../../core/errors.ts";

/** If `text` is no good, the message names the flag and never quotes it. */
export function parseHttpUrl(flag: string, text: string): URL {
  const url = URL.parse(text);
  if (!url || !["http:", "https:"].includes(url.protocol)) {
    throw new UserError(`${flag} must be a valid URL that starts with http:// or https://`);
  }
  // A bare / ? or # in a password ends the host early, and the user name would then be shown and dialled as one.
  if (`${url.pathname}${url.search}${url.hash}`.includes("@")) {
    throw new UserError(`${flag} has an @ after its host; percent-encode it, and any / ? or # in a password`);
  }
  return url;
}

/** A server's URL. Providers put secrets in the user name, the path and the query, so only `origin` is ever shown. */
export class Address {
  readonly origin: string;
  readonly #url: URL;
  readonly #headers: Record<string, string> = {};

  constructor(flag: string, text: string) {
    const url = parseHttpUrl(flag, text);
    if (url.username || url.password) {
      this.#headers.authorization = `Basic ${Buffer.from(percentDecode(`${url.username}:${url.password}`)).toString("base64")}`;
    }
    this.origin = url.origin;
    this.#url = new URL(`${url.origin}${url.pathname}${url.search}`);
  }

  /** A path or a query may be a token. */
  get mayHaveCredentials(): boolean {
    return "authorization" in this.#headers || this.#url.href !== `${this.origin}/`;
  }

  /** `route` goes after the URL's own path, and its query after the URL's own query. */
  request(route: string, accept: string): Request {
    const [path, query] = route.split("?");
    const url = new URL(this.#url);
    url.pathname = `${url.pathname.replace(/\/+$/, "")}${path}`;
    url.search = [url.search, query].filter(Boolean).join("&");
    return new Request(url, { headers: { ...this.#headers, accept, "user-agent": "slotwatch" } });
  }
}
