import { once } from "node:events";
import type { Connection, Stream } from "@libp2p/interface";
import { describeError } from "../../../../core/errors.ts";
import type { Logger } from "../../../../core/log.ts";
import { metrics } from "../metrics.ts";
import type { Peer } from "../peers/peer.ts";
import type { Host } from "../transport/host.ts";
import { ByteReader } from "./byte-reader.ts";
import { Deadline } from "./limits.ts";
import {
  type Chunk,
  ERROR_MESSAGE,
  hasContext,
  MAX_CONCURRENT_REQUESTS,
  METHODS,
  type Method,
  protocolId,
  RESULT,
} from "./protocols.ts";
import { encodePayload, readPayload, type SizeBounds } from "./ssz-snappy.ts";

export interface RequestType<T> extends SizeBounds {
  deserialize(bytes: Uint8Array): T;
}

export interface Handler<T> {
  /** Absent for a method that has no request body. */
  type?(version: number): RequestType<T>;
  /** Chunks are taken one at a time, as tokens and the connection allow. */
  respond(request: T, peer: Peer, version: number): Iterable<Chunk>;
}

export interface ServerDependencies {
  host: Host;
  /** Null for a connection that is on its way out. */
  peerOf(connection: Connection): Peer | null;
  log: Logger;
}

/** Thrown by a handler to answer with an error. */
export class Refusal extends Error {
  readonly result: Exclude<keyof typeof RESULT, "success">;

  constructor(result: Refusal["result"], message: string) {
    super(message);
    this.result = result;
  }
}

/** How long a peer has to send its request, and to read each response chunk. */
const TIMEOUT_MS = 10_000;

/** Answers every version of a method. */
export async function serve<T>(method: Method, handler: Handler<T>, dependencies: ServerDependencies): Promise<void> {
  const { host, peerOf, log } = dependencies;
  for (const version of METHODS[method].versions) {
    await host.handle(protocolId(method, version), async (stream, connection) => {
      const peer = peerOf(connection);
      if (!peer) return stream.abort(new Error("not a peer"));
      const result = await new Exchange({ method, version, stream, peer, log }).answer(handler);
      metrics.responses.inc({ method, result });
    });
  }
}

interface ExchangeOptions {
  method: Method;
  version: number;
  stream: Stream;
  peer: Peer;
  log: Logger;
}

/** One request from a peer, and our response. */
class Exchange {
  readonly #options: ExchangeOptions;
  /** A reset or a disconnect drops whatever is still queued. */
  readonly #closed = new AbortController();
  readonly #deadline: Deadline;

  constructor(options: ExchangeOptions) {
    const { stream, peer, method } = options;
    this.#options = options;
    stream.addEventListener("close", () => this.#closed.abort());
    this.#deadline = new Deadline(() => {
      peer.penalize("minor", `${method}: stalled its own request`);
      stream.abort(new Error("timed out"));
    });
  }

  async answer<T>(handler: Handler<T>): Promise<keyof typeof RESULT | "dropped"> {
    const { stream } = this.#options;
    using deadline = this.#deadline;
    try {
      const refusal = await this.#respond(handler).then(
        () => null,
        (error) => this.#toRefusal(error),
      );
      if (refusal) {
        const message = Buffer.from(refusal.message).subarray(0, ERROR_MESSAGE.maxSize);
        await this.#send([Uint8Array.of(RESULT[refusal.result]), encodePayload(message)]);
      }
      deadline.renew(TIMEOUT_MS);
      await stream.close();
      return refusal?.result ?? "success";
    } catch (error) {
      stream.abort(error as Error);
      return "dropped";
    }
  }

  async #respond<T>({ type, respond }: Handler<T>): Promise<void> {
    const { method, version, peer } = this.#options;
    const limits = peer.limitsOf(method);
    if (limits.openResponses >= MAX_CONCURRENT_REQUESTS) {
      throw new Refusal("rateLimited", `more than ${MAX_CONCURRENT_REQUESTS} requests at once`);
    }
    limits.openResponses++;
    let waitedMs = 0;
    const takeToken = async () => {
      waitedMs += await limits.responseTokens.take(1, METHODS[method].quota, this.#closed.signal);
    };
    try {
      const request = (type && (await this.#read(type(version)))) as T;
      // The first token is taken before any work is done, so that requests which find nothing are not free.
      await takeToken();
      let isFirst = true;
      for (const { context, ssz } of respond(request, peer, version)) {
        if (!isFirst) await takeToken();
        isFirst = false;
        const named = context && hasContext(method, version) ? [context] : [];
        await this.#send([Uint8Array.of(RESULT.success), ...named, encodePayload(ssz)]);
      }
    } finally {
      limits.openResponses--;
      metrics.responseWait.observe({ method }, waitedMs / 1000);
    }
  }

  async #read<T>(type: RequestType<T>): Promise<T> {
    const reader = new ByteReader(this.#options.stream);
    using deadline = this.#deadline;
    deadline.renew(TIMEOUT_MS);
    try {
      const ssz = await readPayload(reader, type);
      // Some clients follow an empty payload with snappy's identifier.
      if (ssz.length > 0 && reader.hasLeftover) throw new Error("there are bytes after the request");
      return type.deserialize(ssz);
    } catch (error) {
      throw new Refusal("invalidRequest", describeError(error));
    } finally {
      await reader.release();
    }
  }

  async #send(parts: Uint8Array[]): Promise<void> {
    const { stream } = this.#options;
    stream.send(Buffer.concat(parts));
    using deadline = this.#deadline;
    deadline.renew(TIMEOUT_MS);
    // The stream's `onDrain` waits only on its first call, so the event is used.
    while (stream.writableNeedsDrain) await once(stream, "drain", { signal: this.#closed.signal });
  }

  #toRefusal(error: unknown): Refusal {
    const { method, peer, log, stream } = this.#options;
    if (this.#closed.signal.aborted || stream.status !== "open" || peer.signal.aborted) throw error;
    if (!(error instanceof Refusal)) {
      log.warn(`cannot answer ${method}: ${describeError(error)}`);
      return new Refusal("serverError", "internal error");
    }
    if (error.result === "invalidRequest") peer.penalize("severe", `${method}: ${error.message}`);
    if (error.result === "rateLimited") peer.penalize("moderate", `${method}: ${error.message}`);
    return error;
  }
}
