import type { IncomingMessage } from "node:http";
import { badRequest, WrongMethodError } from "./errors.ts";

const METHODS = ["GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];

/** Normalizes the request target. The host is fixed, as the client chooses the Host header and nothing here needs it. */
export function urlOf({ url = "/" }: IncomingMessage): URL {
  return new URL(`http://localhost${url.replace(/^(https?:\/\/[^/?]*)?\/?/i, "/")}`);
}

export function checkRequestLine(method: string | undefined, path: string): void {
  try {
    decodeURIComponent(path);
  } catch {
    throw badRequest("The path has a malformed percent escape");
  }
  if (!METHODS.includes(method ?? "")) throw new WrongMethodError(METHODS);
}
