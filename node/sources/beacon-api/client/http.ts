import { describeError } from "../../../../core/errors.ts";
import { MIB } from "../../../input-file.ts";
import type { Address } from "./address.ts";
import { readStart } from "./body.ts";
import { explainErrorReply } from "./error-reply.ts";
import { ServerFault, UNREACHABLE } from "./fault.ts";

export const JSON_TYPE = "application/json";
export const SSZ_TYPE = "application/octet-stream";

/** V8's strings end at 512 MiB. */
const MAX_JSON_BYTES = 500 * MIB;
const MAX_RETRY_AFTER_MS = 3_600_000;
const ERROR_BODY = { maxBytes: 4096, timeoutMs: 1000 };

export interface Limits {
  maxBytes: number;
  /** For the whole reply, not just its first byte. */
  timeoutMs: number;
  /** Stops reading at `maxBytes` and returns those bytes. For a JSON reply, `json` is then null. */
  truncate?: boolean;
}

export interface HttpOptions {
  address: Address;
  /** Sees each reply as its headers come. */
  onResponse?: (response: Response) => void;
}

export type Reply = { format: "ssz"; bytes: Buffer } | { format: "json"; json: unknown };

/** GET requests to one server. Whatever goes wrong is a ServerFault, unless the caller aborted. */
export class Http {
  readonly #options: HttpOptions;
  #hold: { until: number; fault: ServerFault } | null = null;

  constructor(options: HttpOptions) {
    this.#options = options;
  }

  async get(route: string, accept: string, limits: Limits, signal: AbortSignal): Promise<Reply> {
    const { maxBytes, timeoutMs, truncate } = limits;
    const timeout = AbortSignal.timeout(timeoutMs);
    let response: Response | null = null;
    try {
      response = await this.#open(route, accept, AbortSignal.any([signal, timeout]));
      const isJson = accept === JSON_TYPE || response.headers.get("content-type")?.includes("json");
      const bytes = truncate
        ? await readStart(response, maxBytes)
        : await readWhole(response, isJson ? Math.min(maxBytes, MAX_JSON_BYTES) : maxBytes);
      return isJson ? { format: "json", json: truncate ? null : parseJson(bytes) } : { format: "ssz", bytes };
    } catch (error) {
      signal.throwIfAborted();
      if (!timeout.aborted) throw toFault(error, response ? "broke off its reply" : UNREACHABLE);
      const message = `gave no full answer within ${timeoutMs / 1000} s`;
      throw new ServerFault("failing", message, { summary: message, isTimeout: true });
    }
  }

  /** A reply with no end, as text. */
  async *stream(route: string, accept: string, signal: AbortSignal): AsyncGenerator<string> {
    try {
      const { body } = await this.#open(route, accept, signal);
      if (body) yield* body.pipeThrough(new TextDecoderStream());
    } catch (error) {
      signal.throwIfAborted();
      throw toFault(error, UNREACHABLE);
    }
  }

  async #open(route: string, accept: string, signal: AbortSignal): Promise<Response> {
    const { address, onResponse } = this.#options;
    // Retry-After applies to the whole server, so until then every request fails without being sent.
    if (this.#hold && this.#hold.until > Date.now()) {
      const { message, summary } = this.#hold.fault;
      throw new ServerFault("failing", message, { summary, retryAfterMs: this.#hold.until - Date.now() });
    }
    const hangUp = new AbortController();
    // By the Fetch standard, a redirect to another origin drops the Authorization header.
    const response = await fetch(address.request(route, accept), { signal: AbortSignal.any([signal, hangUp.signal]) });
    onResponse?.(response);
    if (response.ok) return response;

    // The status is answer enough, so a body that is slow to come is not waited for.
    const timer = setTimeout(() => hangUp.abort(), ERROR_BODY.timeoutMs);
    const text = await readStart(response, ERROR_BODY.maxBytes).then(String, () => "");
    clearTimeout(timer);
    const retryAfterMs = parseRetryAfter(response.headers.get("retry-after"), Date.now());
    const fault = explainErrorReply({ status: response.status, text, retryAfterMs }, address.mayHaveCredentials);
    const until = Date.now() + retryAfterMs;
    if (retryAfterMs > 0 && until > (this.#hold?.until ?? 0)) this.#hold = { until, fault };
    throw fault;
  }
}

/** The header holds either seconds or a date. */
export function parseRetryAfter(header: string | null, now: number): number {
  if (header === null) return 0;
  const ms = /^\d+(\.\d+)?$/.test(header) ? Number(header) * 1000 : Date.parse(header) - now;
  return ms > 0 ? Math.min(ms, MAX_RETRY_AFTER_MS) : 0;
}

async function readWhole(response: Response, maxBytes: number): Promise<Buffer> {
  const bytes = await readStart(response, maxBytes + 1);
  if (bytes.length <= maxBytes) return bytes;
  const message = `sent a reply over the limit of ${maxBytes / MIB} MiB`;
  throw new ServerFault("failing", message, { summary: message, isFinal: true });
}

function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    throw new ServerFault("failing", "sent a reply that is not JSON (is this a Beacon API's port?)");
  }
}

/** `fetch` says only "fetch failed", and keeps the reason in `cause`. */
function toFault(error: unknown, summary: string): ServerFault {
  if (error instanceof ServerFault) return error;
  const reason = describeError(error instanceof Error ? (error.cause ?? error) : error);
  return new ServerFault("failing", `${summary} (${reason})`, { summary });
}
