import { SignJWT } from "jose";
import { z } from "zod";
import { fromHex } from "../../core/bytes.ts";
import { describeError } from "../../core/errors.ts";
import type { PayloadVerdict } from "../fork-choice/types.ts";
import type { EngineRequest } from "./requests.ts";
import type { EngineSettings } from "./settings.ts";

/** The Engine API's own figure for both methods. */
const TIMEOUT_MS = 8000;

/**
 * "Invalid forkchoice state" and "Too deep reorg" are a working engine's answers about one head, as when it is far
 * ahead of our checkpoint. To wait for another answer would keep us at that head.
 */
const HEAD_REFUSED = [-38_002, -38_006];

const payloadStatus = z.object({
  status: z.enum(["VALID", "INVALID", "SYNCING", "ACCEPTED", "INVALID_BLOCK_HASH"]),
  latestValidHash: z.string().toLowerCase().nullish(),
  validationError: z.string().nullish(),
});

const reply = z.union([
  z.object({
    result: z.union([payloadStatus, z.object({ payloadStatus }).transform((result) => result.payloadStatus)]),
  }),
  z.object({ error: z.object({ code: z.number(), message: z.string() }) }),
]);

/** Asks for a payload's status, by `newPayload` or `forkchoiceUpdated`. Rejects if the engine gives none, for any reason. */
export async function askEngine(
  { url, jwtSecret }: EngineSettings,
  request: EngineRequest,
  stop: AbortSignal,
): Promise<PayloadVerdict> {
  const token = await new SignJWT()
    .setProtectedHeader({ alg: "HS256", typ: "JWT" })
    .setIssuedAt()
    .sign(fromHex(jwtSecret));
  const response = await fetch(url, {
    method: "POST",
    headers: { "content-type": "application/json", authorization: `Bearer ${token}` },
    body: JSON.stringify({ jsonrpc: "2.0", id: 1, ...request }),
    redirect: "error",
    signal: AbortSignal.any([stop, AbortSignal.timeout(TIMEOUT_MS)]),
  }).catch((error) => Promise.reject(new Error(describeError(error.cause ?? error))));

  const parsed = reply.safeParse(await response.json().catch(() => null));
  if (response.status === 401 || response.status === 403) {
    throw new Error("it refuses the JWT; check --execution-jwt, and that the two clocks agree to a minute");
  }
  if (!parsed.success)
    throw new Error(`its answer to ${request.method} (HTTP ${response.status}) is not the Engine API's`);
  if ("error" in parsed.data) {
    if (HEAD_REFUSED.includes(parsed.data.error.code)) return { is: "unknown" };
    throw new Error(
      `it answers ${request.method} with error ${parsed.data.error.code}: ${parsed.data.error.message.slice(0, 200)}`,
    );
  }

  const { status, latestValidHash, validationError } = parsed.data.result;
  if (status === "VALID") return { is: "valid" };
  if (status === "SYNCING" || status === "ACCEPTED") return { is: "unknown" };
  return {
    is: "invalid",
    latestValidHash: latestValidHash ?? null,
    reason: describeError(validationError ?? status).slice(0, 200),
  };
}
