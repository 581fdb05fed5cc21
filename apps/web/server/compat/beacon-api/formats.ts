import type { IncomingMessage } from "node:http";
import { jsonReply, type WholeReply } from "../../http/reply.ts";

const JSON_RANGE = /^\s*(application\/(json|\*)|\*\/\*)\s*(;|$)/i;
const UNWANTED = /;\s*q=0(\.0*)?\s*(;|$)/i;
const SSZ = /^application\/octet-stream\b/i;

function acceptsJson(accept: string): boolean {
  return accept.split(",").some((range) => JSON_RANGE.test(range) && !UNWANTED.test(range));
}

/** Clients try SSZ first, and go over to JSON on these statuses. Any other body is read as JSON, as curl mislabels it. */
export function refuseSsz({ method, headers }: IncomingMessage): WholeReply | null {
  const { accept, "content-type": type = "" } = headers;
  if (method === "POST" && SSZ.test(type))
    return jsonReply({ code: 415, message: "The body must be JSON, not SSZ" }, 415);
  if (accept && !acceptsJson(accept))
    return jsonReply({ code: 406, message: "Answers are application/json only" }, 406);
  return null;
}
