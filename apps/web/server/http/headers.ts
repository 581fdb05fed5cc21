import { randomBytes } from "node:crypto";
import type { IncomingMessage, ServerResponse } from "node:http";

/**
 * Set on Node's response and not by Hono's middleware, so that Next's pages get them too. Strict-Transport-Security is
 * left to the proxy that terminates TLS, as only that knows the domain.
 */
export const SECURITY_HEADERS = new Map([
  ["content-security-policy", "default-src 'none'; frame-ancestors 'none'"],
  ["x-content-type-options", "nosniff"],
  ["x-frame-options", "DENY"],
  ["referrer-policy", "same-origin"],
  ["cross-origin-resource-policy", "same-origin"],
  ["permissions-policy", "camera=(), microphone=(), geolocation=(), payment=(), usb=()"],
]);

const EXPOSED_HEADERS = "ratelimit-limit, ratelimit-remaining, ratelimit-reset, retry-after, link, content-disposition";

export const PREFLIGHT_HEADERS = {
  "access-control-allow-methods": "GET, POST, PUT, PATCH, DELETE",
  "access-control-allow-headers": "authorization, content-type, last-event-id, trpc-accept",
  "access-control-max-age": "7200",
};

/** Next finds the nonce in the request's copy of the policy, and puts it on its scripts. */
export function setPagePolicy(request: IncomingMessage, response: ServerResponse): void {
  const nonce = randomBytes(16).toString("base64");
  const policy = [
    "default-src 'self'",
    `script-src 'self' 'nonce-${nonce}'`,
    // React and the charts set style attributes.
    "style-src 'self' 'unsafe-inline'",
    "img-src 'self' data:",
    "object-src 'none'",
    "base-uri 'none'",
    "form-action 'self'",
    "frame-ancestors 'none'",
  ].join("; ");
  Object.assign(request.headers, { "content-security-policy": policy, "x-nonce": nonce });
  response.setHeader("content-security-policy", policy);
}

export function setCorsHeaders(allowed: readonly string[], origin: string | undefined, response: ServerResponse): void {
  if (allowed.length === 0) return;
  const granted = allowed.includes("*") ? "*" : allowed.find((entry) => entry === origin);
  if (granted !== "*") response.setHeader("vary", "origin");
  if (!granted) return;
  response.setHeader("access-control-allow-origin", granted);
  response.setHeader("access-control-expose-headers", EXPOSED_HEADERS);
}
