import { SignJWT } from "jose";
import { z } from "zod";
import { fromHex } from "../../core/bytes.ts";
import { describeError } from "../../core/errors.ts";
import type { ExecutionStatus } from "../fork-choice/types.ts";
import { MIB } from "../input-file.ts";
import { readStart } from "../sources/beacon-api/client/body.ts";
import { EngineFault, explainErrorCode } from "./fault.ts";
import type { EngineRequest } from "./requests.ts";
import type { EngineSettings } from "./settings.ts";

/** The longest timeout that the Engine API specifies for any method that we call. */
export const ENGINE_TIMEOUT_MS = 8000;

const payloadStatus = z.object({
  status: z.enum(["VALID", "INVALID", "SYNCING", "ACCEPTED", "INVALID_BLOCK_HASH"]),
  latestValidHash: z.string().toLowerCase().nullish(),
  validationError: z.string().nullish(),
});
const statusResult = z.union([payloadStatus, z.object({ payloadStatus }).transform((result) => result.payloadStatus)]);
const errorReply = z.object({ error: z.object({ code: z.number(), message: z.string() }) });

export interface CallOptions {
  /** For the whole reply. */
  timeoutMs?: number | undefined;
  signal?: AbortSignal;
}

/** Calls `newPayload` or `forkchoiceUpdated`, and returns the payload status. Any failure is an EngineFault. */
export async function askEngine(
  settings: EngineSettings,
  request: EngineRequest,
  options: CallOptions,
): Promise<ExecutionStatus> {
  const { status, latestValidHash, validationError } = await callEngine(settings, request, statusResult, options);
  if (status === "VALID") return { is: "valid" };
  if (status === "SYNCING" || status === "ACCEPTED") return { is: "unknown" };
  return {
    is: "invalid",
    latestValidHash: latestValidHash ?? null,
    reason: describeError(validationError ?? status).slice(0, 200),
  };
}

/** Whatever goes wrong is an EngineFault, unless the caller aborted. */
export async function callEngine<T>(
  settings: EngineSettings,
  request: EngineRequest,
  result: z.ZodType<T>,
  options: CallOptions,
): Promise<T> {
  const { status, text } = await post(settings, request, options);
  if (status === 403 && /host/i.test(text)) {
    throw new EngineFault("engine", "refuses the name that it is called by", {
      remedy: "add the host of --execution-endpoint to its allowlist, which in Besu is --engine-host-allowlist",
    });
  }
  if (status === 401 || status === 403) {
    throw new EngineFault("engine", "refuses the JWT", {
      remedy: "check --execution-jwt, and that the two clocks agree to a minute",
    });
  }
  if (status === 413) throw new EngineFault("request", `answers ${request.method} with HTTP 413, too large`);

  const json = parseJson(text);
  const failure = errorReply.safeParse(json);
  if (failure.success) throw explainErrorCode(request.method, failure.data.error);
  const success = z.object({ result }).safeParse(json);
  if (success.success) return success.data.result;
  throw new EngineFault("engine", `gives an answer to ${request.method} (HTTP ${status}) that is not the Engine API's`);
}

async function post(
  { url, jwtSecret }: EngineSettings,
  request: EngineRequest,
  { timeoutMs = ENGINE_TIMEOUT_MS, signal }: CallOptions,
): Promise<{ status: number; text: string }> {
  const token = await new SignJWT()
    .setProtectedHeader({ alg: "HS256", typ: "JWT" })
    .setIssuedAt()
    .sign(fromHex(jwtSecret));
  const timeout = AbortSignal.timeout(timeoutMs);
  try {
    const response = await fetch(url, {
      method: "POST",
      headers: { "content-type": "application/json", authorization: `Bearer ${token}` },
      body: JSON.stringify({ jsonrpc: "2.0", id: 1, ...request }),
      redirect: "error",
      signal: signal ? AbortSignal.any([signal, timeout]) : timeout,
    });
    return { status: response.status, text: String(await readStart(response, MIB)) };
  } catch (error) {
    signal?.throwIfAborted();
    if (timeout.aborted) throw new EngineFault("engine", `gives no answer within ${timeoutMs / 1000} s`);
    const detail = describeError(error instanceof Error ? (error.cause ?? error) : error);
    throw new EngineFault("engine", "cannot be reached", { detail });
  }
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}
