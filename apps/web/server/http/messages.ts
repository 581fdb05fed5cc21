import type { IncomingMessage, ServerResponse } from "node:http";
import { TRPCError } from "@trpc/server";
import { MAX_BODY_BYTES } from "../../shared/limits.ts";
import { badRequest } from "./errors.ts";
import { isWhole, type Reply } from "./reply.ts";

/** Between Node's messages and the Fetch API's. */

function tooLarge(maxBytes: number): TRPCError {
  return new TRPCError({ code: "PAYLOAD_TOO_LARGE", message: `The body exceeds ${maxBytes} bytes` });
}

/** The Host header is the client's word, and nothing here needs it. */
export function urlOf({ url = "/" }: IncomingMessage): URL {
  return new URL(`http://localhost${url.replace(/^(https?:\/\/[^/?]*)?\/?/i, "/")}`);
}

export function checkEscapes(path: string): void {
  try {
    decodeURIComponent(path);
  } catch {
    throw badRequest("The path has a malformed percent escape");
  }
}

export function checkDeclaredLength({ headers }: IncomingMessage, maxBytes = MAX_BODY_BYTES): void {
  if (Number(headers["content-length"]) > maxBytes) throw tooLarge(maxBytes);
}

/** What comes past the cap is dropped, and the connection kept, as a client that is cut off never reads why. */
function readBody(request: IncomingMessage, maxBytes: number): Promise<Buffer<ArrayBuffer>> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on("data", (chunk: Buffer) => {
      size += chunk.length;
      if (size <= maxBytes) chunks.push(chunk);
      else if (size - chunk.length <= maxBytes) reject(tooLarge(maxBytes));
    });
    request.on("end", () => resolve(Buffer.concat(chunks)));
    request.on("error", () => reject(badRequest("The body was cut short")));
  });
}

export async function toFetchRequest(request: IncomingMessage, url: URL, maxBytes = MAX_BODY_BYTES): Promise<Request> {
  const headers = request.headers as Record<string, string>;
  const { method = "GET" } = request;
  if (method === "GET" || method === "HEAD") return new Request(url, { headers });
  return new Request(url, { method, headers, body: await readBody(request, maxBytes) });
}

export async function send(reply: Reply, response: ServerResponse): Promise<void> {
  response.statusCode = reply.status;
  if (isWhole(reply)) {
    for (const [name, value] of Object.entries(reply.headers)) response.setHeader(name, value);
    return void response.end(reply.body);
  }
  for (const [name, value] of reply.headers) {
    if (name === "vary") response.appendHeader(name, value);
    else response.setHeader(name, value);
  }
  if (!reply.body || response.req.method === "HEAD" || response.destroyed) {
    response.end();
    return reply.body?.cancel();
  }
  // By hand, as Node's own bridge between the two kinds of stream costs more than a small answer does.
  const reader = reply.body.getReader();
  let resume = () => {};
  response.on("drain", () => resume());
  response.once("close", () => {
    resume();
    if (!response.writableEnded) reader.cancel().catch(() => {});
  });
  for (let part = await reader.read(); !part.done; part = await reader.read()) {
    if (response.write(part.value) || response.destroyed) continue;
    await new Promise<void>((resolve) => {
      resume = resolve;
    });
  }
  response.end();
}

/** Next sets a page's status itself, after rendering it. */
export function overrideStatus(response: ServerResponse, status: () => number | undefined): void {
  const { writeHead } = response;
  response.writeHead = (usual, ...rest: unknown[]) => Reflect.apply(writeHead, response, [status() ?? usual, ...rest]);
}
