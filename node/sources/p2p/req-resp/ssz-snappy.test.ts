import fc from "fast-check";
import { Compressor } from "snappy";
import { expect, it } from "vitest";
import { decompressSnappy } from "../../../encoding/snappy.ts";
import { ByteReader, CutOffError, FrameError } from "./byte-reader.ts";
import { encodePayload, readPayload } from "./ssz-snappy.ts";

const SEEDED = { seed: 20_240_313, numRuns: 200 };
const BOUNDS = { minSize: 0, maxSize: 300_000 };
const IDENTIFIER = "ff060000734e61507059";

/** Compressible or not, and of up to several frames. */
const payloads = fc
  .tuple(
    fc.uint8Array({ minLength: 1, maxLength: 300, size: "max" }),
    fc.oneof(fc.constant(1), fc.integer({ min: 1, max: 700 })),
  )
  .map(([bytes, times]) => Buffer.concat(Array(times).fill(bytes)));

/** Counts what is taken from it. */
function readerOf(bytes, cuts = [4096]) {
  const source = {
    taken: 0,
    async *[Symbol.asyncIterator]() {
      for (let count = 0; source.taken < bytes.length; count++) {
        const piece = bytes.subarray(source.taken, source.taken + cuts[count % cuts.length]);
        source.taken += piece.length;
        yield piece;
      }
    },
  };
  return Object.assign(new ByteReader(source), { source });
}

const varintLength = (bytes) => bytes.findIndex((byte) => byte < 0x80) + 1;

it("reads messages back to back, however the stream is cut up", () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(payloads, { maxLength: 3 }),
      fc.array(fc.integer({ min: 1, max: 9000 }), { minLength: 1 }),
      async (messages, cuts) => {
        const reader = readerOf(Buffer.concat(messages.map(encodePayload)), cuts);
        for (const message of messages) expect((await readPayload(reader, BOUNDS)).equals(message)).toBe(true);
        expect(await reader.isAtEnd()).toBe(true);
      },
    ),
    SEEDED,
  ));

it("agrees both ways with snappy's own framing", () =>
  fc.assert(
    fc.asyncProperty(payloads, async (message) => {
      const ours = encodePayload(message);
      const length = ours.subarray(0, varintLength(ours));
      expect((await decompressSnappy(ours.subarray(length.length), BOUNDS.maxSize)).equals(message)).toBe(true);
      const compressor = new Compressor();
      const theirs = Buffer.concat([length, compressor.update(message), await compressor.finish()]);
      expect((await readPayload(readerOf(theirs), BOUNDS)).equals(message)).toBe(true);
    }),
    { ...SEEDED, numRuns: 50 },
  ));

it("never gives other bytes for a damaged message", () =>
  fc.assert(
    fc.asyncProperty(payloads, fc.nat(), fc.integer({ min: 1, max: 255 }), async (message, position, flip) => {
      const bytes = encodePayload(message);
      const start = varintLength(bytes);
      bytes[start + (position % (bytes.length - start))] ^= flip;
      const read = await readPayload(readerOf(bytes), BOUNDS).catch((error) => error);
      expect(read instanceof FrameError || read.equals(message)).toBe(true);
    }),
    SEEDED,
  ));

it("tells a message that is cut off from one that is wrong", () =>
  fc.assert(
    fc.asyncProperty(payloads, fc.nat(), async (message, end) => {
      const bytes = encodePayload(message);
      await expect(readPayload(readerOf(bytes.subarray(0, end % bytes.length)), BOUNDS)).rejects.toBeInstanceOf(
        CutOffError,
      );
    }),
    SEEDED,
  ));

it("refuses noise without reading past the longest that the message could be", () =>
  fc.assert(
    fc.asyncProperty(
      fc.uint8Array({ minLength: 400, maxLength: 800 }),
      fc.integer({ min: 1, max: 127 }),
      async (noise, length) => {
        const reader = readerOf(Buffer.concat([Uint8Array.of(length), Buffer.from(IDENTIFIER, "hex"), noise]), [1]);
        await expect(readPayload(reader, BOUNDS)).rejects.toBeInstanceOf(FrameError);
        expect(reader.source.taken).toBeLessThanOrEqual(1 + 32 + length + length / 6);
      },
    ),
    SEEDED,
  ));

it.each([
  ["a length over the limit", "e1a712", /outside the limits/],
  ["a length of eleven bytes", "80".repeat(11), /more than 10 bytes/],
  ["a frame before the identifier", "010105000000000000ff", /identifier/],
  ["a reserved frame", `01${IDENTIFIER}02000000`, /reserved type 2/],
  [
    "a frame that would unpack to 4 GiB",
    `08${IDENTIFIER}0009000000000000ffffffff0f`,
    /more than the message has room for/,
  ],
  ["empty frames without end", `08${IDENTIFIER}${"fe000000".repeat(20)}`, /too long/],
])("refuses %s", (_, hex, reason) =>
  expect(readPayload(readerOf(Buffer.from(hex, "hex")), BOUNDS)).rejects.toThrow(reason),
);

it("skips padding and repeated identifiers", async () => {
  const bytes = encodePayload(Buffer.from("status"));
  const padded = Buffer.concat([
    bytes.subarray(0, 1),
    Buffer.from(`${IDENTIFIER}fe01000000`, "hex"),
    bytes.subarray(1),
  ]);
  expect(String(await readPayload(readerOf(padded), BOUNDS))).toBe("status");
});
