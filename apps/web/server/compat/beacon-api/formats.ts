import type { Middleware } from "../../http/route.ts";

const JSON_RANGE = /^\s*(application\/(json|\*)|\*\/\*)\s*(;|$)/i;
const UNWANTED = /;\s*q=0(\.0*)?\s*(;|$)/i;
const SSZ = /^application\/octet-stream\b/i;

function acceptsJson(accept: string): boolean {
  return accept.split(",").some((range) => JSON_RANGE.test(range) && !UNWANTED.test(range));
}

/** Clients try SSZ first, and fall back to JSON on 415 or 406. Any other body is read as JSON, as curl mislabels it. */
export const refuseSsz: Middleware = async (c, next) => {
  if (c.req.method === "POST" && SSZ.test(c.req.header("content-type") ?? "")) {
    return c.json({ code: 415, message: "The body must be JSON, not SSZ" }, 415);
  }
  const accept = c.req.header("accept");
  if (accept && !acceptsJson(accept)) return c.json({ code: 406, message: "Answers are application/json only" }, 406);
  return next();
};
