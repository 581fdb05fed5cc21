import { stream } from "hono/streaming";
import { reportFault } from "./errors.ts";
import type { ApiContext } from "./route.ts";

const ITEMS_PER_CHUNK = 4096;
const MIN_PART_LENGTH = 64 * 1024;
const JSON_HEADERS: Record<string, string> = { "content-type": "application/json" };

function* encodeList(items: Iterable<unknown>): Generator<string> {
  let text = "[";
  let count = 0;
  for (const item of items) {
    text += (count === 0 ? "" : ",") + JSON.stringify(item);
    if (++count % ITEMS_PER_CHUNK !== 0) continue;
    yield text;
    text = "";
  }
  yield `${text}]`;
}

function* encode(value: unknown): Generator<string> {
  if (typeof value !== "object" || value === null) {
    yield JSON.stringify(value);
  } else if (Symbol.iterator in value) {
    yield* encodeList(value as Iterable<unknown>);
  } else {
    yield "{";
    for (const [position, [key, field]] of Object.entries(value).entries()) {
      yield `${position === 0 ? "" : ","}${JSON.stringify(key)}:`;
      yield* encode(field);
    }
    yield "}";
  }
}

/** Joins small pieces. Only the last part is shorter than `MIN_PART_LENGTH`. */
function* joined(pieces: Iterable<string>): Generator<string, undefined> {
  let text = "";
  for (const piece of pieces) {
    text += piece;
    if (text.length < MIN_PART_LENGTH) continue;
    yield text;
    text = "";
  }
  yield text;
}

type Parts = AsyncIterator<string> | Iterator<string>;

function send(c: ApiContext, first: IteratorResult<string>, rest: Parts, headers: Record<string, string>): Response {
  c.env.request.streamed = true;
  const { body } = stream(c, async (output) => {
    try {
      for (let part = first; !part.done && !output.aborted; part = await rest.next()) await output.write(part.value);
      await rest.return?.();
    } catch (fault) {
      reportFault(fault);
      // Break the connection, so that half a response never passes for a whole one.
      c.env.outgoing.destroy();
    }
  });
  return new Response(body, { headers });
}

/** Produces `parts` only as fast as the client reads them. If the first one fails, the client gets an error response. */
export async function streamText(c: ApiContext, parts: Parts, headers = JSON_HEADERS): Promise<Response> {
  return send(c, await parts.next(), parts, headers);
}

/**
 * JSON in which any iterable is an array. A response about every mainnet validator is hundreds of megabytes, so it is
 * never held as one string.
 */
export function streamJson(c: ApiContext, value: object): Response {
  const parts = joined(encode(value));
  const first = parts.next();
  const isWhole = !first.done && first.value.length < MIN_PART_LENGTH;
  return isWhole ? c.body(first.value, 200, JSON_HEADERS) : send(c, first, parts, JSON_HEADERS);
}
