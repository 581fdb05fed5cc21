import { unescape as percentDecode } from "node:querystring";
import { setTimeout as sleep } from "node:timers/promises";
import { BaseError, HttpRequestError, RpcRequestError } from "viem";
import { getHttpRpcClient, type HttpRpcClient } from "viem/utils";
import type { z } from "zod";
import { describeError } from "../../core/errors.ts";
import { printableText } from "../../core/text.ts";
import { MIB } from "../input-file.ts";
import { Address } from "../sources/beacon-api/client/address.ts";
import { ProviderError } from "./execution-chain.ts";

export interface RpcOptions {
  url: string;
  timeoutMs?: number;
}

/** Larger than the reply for a block that is full of logs. */
const MAX_REPLY_BYTES = 64 * MIB;
const THROTTLING = { waits: 5, firstMs: 250, longestMs: 60_000 };
/** Rate limits are told by the message, as code -32005 means both too many requests and too many results. */
const THROTTLED = /rate.?limit|too many requests|request (rate|count|limit)|per second/i;

interface Failure {
  detail: string;
  /** The provider has answered, and with an error. */
  isRefusal: boolean;
  status?: number | undefined;
  headers?: Headers | undefined;
}

/** JSON-RPC over HTTP. viem's errors quote the URL and providers quote API keys, so both are removed from errors. */
export class RpcClient {
  readonly #client: HttpRpcClient;
  readonly #secrets: string[];
  readonly #signal: AbortSignal;

  constructor({ url, timeoutMs = 30_000 }: RpcOptions, signal: AbortSignal) {
    const request = new Address("--execution-rpc", url).request("", "application/json");
    this.#client = getHttpRpcClient(request.url, {
      fetchOptions: { headers: Object.fromEntries(request.headers), redirect: "error", signal },
      maxResponseBodySize: MAX_REPLY_BYTES,
      timeout: timeoutMs,
    });
    this.#secrets = secretsOf(new URL(url), request.headers.get("authorization"));
    this.#signal = signal;
  }

  /** Retries when rate-limited, so that a read of many requests is not restarted at each 429. */
  async call<T>(method: string, params: unknown[], result: z.ZodType<T>): Promise<T> {
    for (let waits = 0; ; waits++) {
      const reply = await this.#send(method, params);
      if ("result" in reply) {
        const parsed = result.safeParse(reply.result);
        if (parsed.success) return parsed.data;
        const [issue] = parsed.error.issues;
        throw new ProviderError(
          "garbled",
          `${method}: ${["result", ...(issue?.path ?? [])].join(".")}: ${issue?.message}`,
        );
      }
      const detail = `${method}: ${this.#withoutSecrets(reply.detail)}`;
      if (reply.status !== 429 && !THROTTLED.test(reply.detail)) {
        throw new ProviderError(reply.isRefusal ? "refused" : "unreachable", detail);
      }
      if (waits === THROTTLING.waits) throw new ProviderError("throttled", detail);
      const pause = 1000 * Number(reply.headers?.get("retry-after")) || THROTTLING.firstMs * 2 ** waits;
      await sleep(Math.min(pause, THROTTLING.longestMs), undefined, { signal: this.#signal });
    }
  }

  async #send(method: string, params: unknown[]): Promise<{ result: unknown } | Failure> {
    try {
      const { result, error } = await this.#client.request({ body: { method, params } });
      return error ? { detail: String(error.message ?? JSON.stringify(error)), isRefusal: true } : { result };
    } catch (error) {
      this.#signal.throwIfAborted();
      if ((error instanceof RpcRequestError || error instanceof HttpRequestError) && error.status) {
        const { status, headers, details } = error;
        return { detail: `HTTP ${status} ${details}`, isRefusal: status < 500, status, headers };
      }
      const cause = error instanceof BaseError ? error.walk() : error;
      // The parser's message quotes a part of the reply, which may cut a secret in two.
      if (cause instanceof SyntaxError) return { detail: "the reply is not JSON", isRefusal: false };
      return { detail: cause instanceof BaseError ? cause.shortMessage : describeError(cause), isRefusal: false };
    }
  }

  #withoutSecrets(text: string): string {
    const hidden = this.#secrets.reduce((rest, secret) => rest.replaceAll(secret, "..."), text);
    return printableText(Buffer.from(describeError(hidden).slice(0, 200)));
  }
}

/** The parts of a URL that may be secret, longest first. Short path parts, such as v3, are not keys and are kept. */
function secretsOf({ username, password, hostname, pathname, search }: URL, authorization: string | null): string[] {
  const keys = `${pathname}${search}`.split(/[/?&=]/).filter((part) => part.length >= 4);
  const parts = [username, password, hostname, authorization?.split(" ")[1] ?? "", ...keys].filter(Boolean);
  return parts.flatMap((part) => [part, percentDecode(part)]).sort((a, b) => b.length - a.length);
}
