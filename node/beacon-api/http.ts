import { STATUS_CODES } from "node:http";
import { describeError } from "../../core/errors.ts";
import { MIB } from "../input-file.ts";
import type { Address } from "./address.ts";
import { ServerFault } from "./fault.ts";

export const JSON_TYPE = "application/json";
export const SSZ_TYPE = "application/octet-stream";

/** V8's strings end at 512 MiB. */
const MAX_JSON_BYTES = 500 * MIB;
const MAX_RETRY_AFTER_MS = 3_600_000;

export interface Limits {
  maxBytes: number;
  /** For the whole reply, not just its first byte. */
  timeoutMs: number;
}

export type Reply = { format: "ssz"; bytes: Buffer } | { format: "json"; json: unknown };

/** GET requests to one server. Whatever goes wrong is a ServerFault, unless the caller aborted. */
export class Http {
  readonly #address: Address;
  #hold: { until: number; fault: ServerFault } | null = null;

  constructor(address: Address) {
    this.#address = address;
  }

  async get(route: string, accept: string, { maxBytes, timeoutMs }: Limits, signal: AbortSignal): Promise<Reply> {
    const timeout = AbortSignal.timeout(timeoutMs);
    try {
      const response = await this.#open(route, accept, AbortSignal.any([signal, timeout]));
      if (accept === JSON_TYPE || response.headers.get("content-type")?.includes("json")) {
        return { format: "json", json: parseJson(await readBody(response, Math.min(maxBytes, MAX_JSON_BYTES))) };
      }
      return { format: "ssz", bytes: await readBody(response, maxBytes) };
    } catch (error) {
      signal.throwIfAborted();
      if (timeout.aborted) throw new ServerFault("failing", `gave no full answer within ${timeoutMs / 1000} s`);
      throw toFault(error);
    }
  }

  /** A reply with no end, as text. */
  async *stream(route: string, accept: string, signal: AbortSignal): AsyncGenerator<string> {
    try {
      const { body } = await this.#open(route, accept, signal);
      if (body) yield* body.pipeThrough(new TextDecoderStream());
    } catch (error) {
      signal.throwIfAborted();
      throw toFault(error);
    }
  }

  async #open(route: string, accept: string, signal: AbortSignal): Promise<Response> {
    // Retry-After speaks for the server, so it holds back every route and every caller.
    if (this.#hold && this.#hold.until > Date.now()) {
      throw new ServerFault("failing", this.#hold.fault.message, { retryAfterMs: this.#hold.until - Date.now() });
    }
    // By the Fetch standard, a redirect to another origin drops the Authorization header.
    const response = await fetch(this.#address.request(route, accept), { signal });
    if (response.ok) return response;

    await response.body?.cancel().catch(() => {});
    const { status } = response;
    const retryAfterMs = parseRetryAfter(response.headers.get("retry-after"), Date.now());
    const hint = status === 401 || status === 403 ? " (check the credentials in its URL)" : "";
    const message = `answers ${status} ${STATUS_CODES[status] ?? "Error"}${hint}`;
    const fault = new ServerFault("failing", message, { status, retryAfterMs });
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

/** Counts as it reads: Content-Length may be absent, false, or that of a compressed body. */
async function readBody({ body }: Response, maxBytes: number): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of body ?? []) {
    length += chunk.length;
    if (length > maxBytes)
      throw new ServerFault("failing", `sent a reply over the limit of ${maxBytes / MIB} MiB`, { isTooLarge: true });
    chunks.push(chunk);
  }
  return Buffer.concat(chunks, length);
}

function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    throw new ServerFault("failing", "sent a reply that is not JSON (is this a Beacon API's port?)");
  }
}

/** `fetch` says only "fetch failed", and keeps the reason in `cause`. */
function toFault(error: unknown): ServerFault {
  if (error instanceof ServerFault) return error;
  const reason = describeError(error instanceof Error ? (error.cause ?? error) : error);
  return new ServerFault("failing", `cannot be reached (${reason})`);
}
