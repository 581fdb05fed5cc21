import { createServer, maxHeaderSize, type RequestListener, type Server, STATUS_CODES } from "node:http";
import type { Duplex } from "node:stream";
import { hasErrorCode } from "../../core/errors.ts";

const RECEIVE_LIMITS = { headersTimeout: 10_000, requestTimeout: 30_000, connectionsCheckingInterval: 2000 };
/** Longer than a proxy's idle timeout, or the proxy would sometimes send a request on a connection being closed. */
const KEEP_ALIVE_MS = 75_000;
/** For a client that has stopped reading its reply. */
const STALLED_MS = 120_000;
const LINGER_MS = 1000;

function refusalOf(error: Error): [status: number, message: string] {
  if (hasErrorCode(error, "ERR_HTTP_REQUEST_TIMEOUT")) return [408, "The request took too long to arrive"];
  if (!hasErrorCode(error, "HPE_HEADER_OVERFLOW")) return [400, "The request is not valid HTTP"];
  return [400, `The URL and headers exceed ${maxHeaderSize} bytes; send a long list in the body of a POST`];
}

/** An HTTP server that no slow or malformed request can hold up, and that says why it refuses one. */
export function createPublicServer(listener: RequestListener): Server {
  const answering = new WeakSet<Duplex>();
  const server = createServer({ ...RECEIVE_LIMITS, keepAliveTimeout: KEEP_ALIVE_MS }, (request, response) => {
    const { socket } = request;
    answering.add(socket);
    response.once("finish", () => answering.delete(socket));
    listener(request, response);
  });
  server.on("clientError", (error, socket) => {
    if (socket.writableEnded) return;
    if (!socket.writable || answering.has(socket)) return void socket.destroy();
    const [code, message] = refusalOf(error);
    const body = JSON.stringify({ code, message });
    const headers = `content-type: application/json\r\ncontent-length: ${body.length}\r\nconnection: close`;
    socket.end(`HTTP/1.1 ${code} ${STATUS_CODES[code]}\r\n${headers}\r\n\r\n${body}`);
    // Closing at once, with input unread, would reset the connection before the client reads this.
    setTimeout(() => socket.destroy(), LINGER_MS).unref();
  });
  return server.setTimeout(STALLED_MS);
}
