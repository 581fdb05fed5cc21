import { JSON_HEADERS, type Reply } from "./reply.ts";

const ITEMS_PER_CHUNK = 4096;
const LEAST_PART_LENGTH = 64 * 1024;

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

/**
 * JSON in which any iterable is a list, encoded only as fast as the client reads.
 * A reply about every mainnet validator is hundreds of megabytes, and is never held as one string.
 */
export function lazyJsonReply(value: object): Reply {
  const pieces = encode(value);
  const nextPart = () => {
    let text = "";
    while (text.length < LEAST_PART_LENGTH) {
      const piece = pieces.next();
      if (piece.done) return { text, isLast: true };
      text += piece.value;
    }
    return { text, isLast: false };
  };
  const first = nextPart();
  if (first.isLast) return { status: 200, headers: JSON_HEADERS, body: first.text };
  const body = new ReadableStream({
    start: (controller) => controller.enqueue(Buffer.from(first.text)),
    pull(controller) {
      const { text, isLast } = nextPart();
      controller.enqueue(Buffer.from(text));
      if (isLast) controller.close();
    },
  });
  return new Response(body, { headers: JSON_HEADERS });
}
