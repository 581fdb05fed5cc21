const ITEMS_PER_CHUNK = 4096;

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
export function jsonStream(value: object): ReadableStream<Uint8Array> {
  const chunks = encode(value);
  return new ReadableStream({
    pull(controller) {
      const chunk = chunks.next();
      if (chunk.done) controller.close();
      else controller.enqueue(Buffer.from(chunk.value));
    },
  });
}
