import type { IncomingMessage } from "node:http";
import { TRPCError } from "@trpc/server";
import { bodyLimit } from "hono/body-limit";
import { MAX_BODY_BYTES } from "../../shared/limits.ts";
import type { Middleware } from "./route.ts";

function tooLarge(maxBytes: number): TRPCError {
  return new TRPCError({ code: "PAYLOAD_TOO_LARGE", message: `The body exceeds ${maxBytes} bytes` });
}

export function checkContentLength({ headers }: IncomingMessage, maxBytes = MAX_BODY_BYTES): void {
  if (Number(headers["content-length"]) > maxBytes) throw tooLarge(maxBytes);
}

/** For a body without a Content-Length, which has to be counted as it arrives. */
export function limitChunkedBody(maxSize = MAX_BODY_BYTES): Middleware {
  const limit = bodyLimit({
    maxSize,
    onError(c) {
      // Discard the rest and keep the connection: a client that is cut off while it sends never reads the 413.
      c.env.incoming.removeAllListeners("data").resume();
      throw tooLarge(maxSize);
    },
  });
  return (c, next) => (c.req.header("transfer-encoding") ? limit(c, next) : next());
}
