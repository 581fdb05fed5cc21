import { addAbortListener } from "node:events";
import type { Stream } from "@libp2p/interface";
import { describeError, required } from "../../../../core/errors.ts";
import { MIB } from "../../../input-file.ts";
import { metrics } from "../metrics.ts";
import type { Peer } from "../peers/peer.ts";
import type { Penalty } from "../peers/reputation.ts";
import { ByteReader, CutOffError, FrameError } from "./byte-reader.ts";
import { Deadline } from "./limits.ts";
import {
  type Chunk,
  CONTEXT_BYTES,
  type Definition,
  ERROR_MESSAGE,
  hasContext,
  METHODS,
  type Method,
  protocolId,
  RESULT,
} from "./protocols.ts";
import { encodePayload, readPayload, type SizeBounds } from "./ssz-snappy.ts";

export interface Request<T> {
  method: Method;
  /** Absent for a method that has no request body. */
  encode?(version: number): Uint8Array;
  /** Absent where the response is exactly one chunk. */
  maxChunks?: number;
  /**
   * The request is for data that an honest peer may have pruned. Prysm answers that with a server error, so it is not
   * penalised.
   */
  mayBePruned?: boolean;
  bounds(version: number): SizeBounds;
  /** Throws at a chunk that was not asked for, or makes no sense. */
  decode(chunk: Chunk, version: number): T;
}

export interface Answer<T> {
  items: T[];
  /** We stopped reading at one of our own limits, so the peer may have more. There is at least one item then. */
  isCut: boolean;
}

const PENALTIES = {
  malformed: "fatal",
  wrong: "severe",
  unsupported: "severe",
  timeout: "moderate",
  refused: "moderate",
  reset: "minor",
  unavailable: null,
  ended: null,
} satisfies Record<string, Penalty | null>;

/** A request that failed. Any penalty has already been applied to the peer. */
export class RequestFault extends Error {
  readonly kind: keyof typeof PENALTIES;

  constructor(kind: RequestFault["kind"], message: string) {
    super(message);
    this.kind = kind;
  }
}

/** For `catch`: a RequestFault becomes null, and any other error is rethrown. */
export function orNull(error: unknown): null {
  if (error instanceof RequestFault) return null;
  throw error;
}

/** A server over its quota may hold a chunk back for ten seconds. The second limit ends a response that trickles. */
const TIMEOUT_MS = { chunk: 11_000, response: 60_000 };

/** The limits at which we stop reading a response. The peer is not penalised. */
export const RESPONSE_LIMITS = {
  /** Bounds memory, as a response is held in full before any of its signatures is checked. */
  bytes: 128 * MIB,
  /** A slow response that has delivered this many bytes is truncated just before it would time out. */
  slow: { bytes: 4 * MIB, ms: TIMEOUT_MS.response - TIMEOUT_MS.chunk - 1000 },
};

/**
 * Waits for the concurrency and rate limits, sends the request and reads the response. Rejects only with a
 * RequestFault.
 */
export async function request<T>(peer: Peer, asked: Request<T>): Promise<Answer<T>> {
  const { method, maxChunks = 1 } = asked;
  const { quota, chunks }: Definition = METHODS[method];
  const { semaphore, requestTokens } = peer.limitsOf(method);
  const endWait = metrics.requestWait.startTimer({ method });
  peer.openRequests++;
  try {
    const results = await semaphore.run(async () => {
      await requestTokens.take(maxChunks, quota, peer.signal);
      await peer.allowance.take("requests", 1);
      if (chunks) await peer.allowance.take(chunks, maxChunks);
      endWait();
      return exchange(peer, asked);
    });
    metrics.requests.inc({ method, result: "success" });
    return results;
  } catch (error) {
    const fault = toFault(peer, error);
    const penalty = PENALTIES[fault.kind];
    metrics.requests.inc({ method, result: fault.kind });
    if (penalty && method !== "goodbye") peer.penalize(penalty, `${method}: ${fault.message}`);
    throw fault;
  } finally {
    peer.openRequests--;
  }
}

export async function requestOne<T>(peer: Peer, asked: Omit<Request<T>, "maxChunks">): Promise<T> {
  return required((await request(peer, asked)).items[0], "the response");
}

async function exchange<T>(peer: Peer, asked: Request<T>): Promise<Answer<T>> {
  const { method, encode } = asked;
  const timeout = new AbortController();
  const expire = () => timeout.abort(new RequestFault("timeout", "no answer in time"));
  using chunkDeadline = new Deadline(expire);
  using responseDeadline = new Deadline(expire);
  chunkDeadline.renew(TIMEOUT_MS.chunk);
  responseDeadline.renew(TIMEOUT_MS.response);
  const signal = AbortSignal.any([timeout.signal, peer.signal]);

  const offered = new Map(METHODS[method].versions.map((version) => [protocolId(method, version), version]));
  let stream: Stream | undefined;
  try {
    stream = await peer.connection.newStream([...offered.keys()], { signal });
    using _ = addAbortListener(signal, () => stream?.abort(signal.reason));
    const version = required(offered.get(stream.protocol), "the protocol's version");
    if (encode) stream.send(encodePayload(encode(version)));
    const reading = readResponse(stream, version, asked, () => chunkDeadline.renew(TIMEOUT_MS.chunk));
    // Some servers drop the stream as soon as they have answered, and the answer is all that matters.
    stream.close({ signal }).catch(() => {});
    const answer = await reading;
    if (answer.isCut) stream.abort(new Error("the rest is asked for later"));
    return answer;
  } catch (error) {
    stream?.abort(error as Error);
    throw timeout.signal.reason ?? error;
  }
}

async function readResponse<T>(
  stream: Stream,
  version: number,
  asked: Request<T>,
  onChunk: () => void,
): Promise<Answer<T>> {
  const { method, maxChunks, mayBePruned = false, bounds, decode } = asked;
  const reader = new ByteReader(stream);
  const results: T[] = [];
  const slowAt = performance.now() + RESPONSE_LIMITS.slow.ms;
  let bytes = 0;
  while (!(await reader.isAtEnd())) {
    const code = await reader.readByte();
    if (code !== RESULT.success) throw await readRefusal(reader, code, mayBePruned);
    if (results.length === maxChunks) throw new RequestFault("wrong", "more chunks than were asked for");
    const context = hasContext(method, version) ? await reader.read(CONTEXT_BYTES) : undefined;
    const ssz = await readPayload(reader, bounds(version));
    try {
      results.push(decode({ context, ssz }, version));
    } catch (error) {
      throw new RequestFault("wrong", describeError(error));
    }
    onChunk();
    bytes += ssz.length;
    const limit = performance.now() < slowAt ? RESPONSE_LIMITS.bytes : RESPONSE_LIMITS.slow.bytes;
    const isCut = bytes >= limit && results.length < (maxChunks ?? 1);
    if (maxChunks !== undefined && !isCut) continue;
    await reader.release();
    return { items: results, isCut };
  }
  if (maxChunks === undefined) throw new RequestFault("reset", "no answer");
  return { items: results, isCut: false };
}

/** An unreadable error message is tolerated: clients frame it in several ways, and the result code is enough. */
async function readRefusal(reader: ByteReader, code: number, mayBePruned: boolean): Promise<RequestFault> {
  const message = await readPayload(reader, ERROR_MESSAGE).then(String, () => "");
  const isUnavailable = code === RESULT.unavailable || (mayBePruned && code === RESULT.serverError);
  return new RequestFault(isUnavailable ? "unavailable" : "refused", `error ${code} ${JSON.stringify(message)}`);
}

function toFault(peer: Peer, error: unknown): RequestFault {
  if (peer.signal.aborted || peer.connection.status !== "open") return new RequestFault("ended", "disconnected");
  if (error instanceof RequestFault) return error;
  if (error instanceof FrameError)
    return new RequestFault(error instanceof CutOffError ? "reset" : "malformed", error.message);
  const isUnsupported = error instanceof Error && error.name === "UnsupportedProtocolError";
  return new RequestFault(isUnsupported ? "unsupported" : "reset", describeError(error));
}
