import { Decompressor, uncompress, uncompressSync } from "snappy";
import { describeError } from "../../core/errors.ts";
import { MIB } from "../input-file.ts";

const FRAMED_MAGIC = Buffer.from("\xff\x06\x00\x00sNaPpY", "latin1");
const FEED_BYTES = MIB;

/** Takes both of snappy's formats: raw, as in spec tests, and framed, as in era files and on the wire. */
export async function decompressSnappy(data: Buffer, maxBytes: number): Promise<Buffer> {
  const framed = data.subarray(0, FRAMED_MAGIC.length).equals(FRAMED_MAGIC);
  let output: Buffer | null;
  try {
    output = await (framed ? decompressFrames(data, maxBytes) : decompressRaw(data, maxBytes));
  } catch (error) {
    throw new Error(`its snappy data is cut off or damaged (${describeError(error)})`);
  }
  if (!output) throw new Error(`its snappy data is damaged, or unpacks to over the limit of ${maxBytes / MIB} MiB`);
  return output;
}

/** The raw format opens with the unpacked length as a varint, and the library allocates that much unchecked. */
export function declaredLength(data: Uint8Array): number {
  let length = 0;
  for (const [position, byte] of data.subarray(0, 5).entries()) {
    length += (byte & 0x7f) * 128 ** position;
    if (byte < 0x80) break;
  }
  return length;
}

/** The raw format, with no limit: for our own files, or once `declaredLength` has been checked. */
export function decompressUnchecked(data: Uint8Array): Buffer {
  return uncompressSync(data, { asBuffer: true }) as Buffer;
}

async function decompressRaw(data: Buffer, maxBytes: number): Promise<Buffer | null> {
  return declaredLength(data) > maxBytes ? null : ((await uncompress(data, { asBuffer: true })) as Buffer);
}

async function decompressFrames(data: Buffer, maxBytes: number): Promise<Buffer | null> {
  const decompressor = new Decompressor();
  const parts: Buffer[] = [];
  let length = 0;
  for (let offset = 0; offset < data.length && length <= maxBytes; offset += FEED_BYTES) {
    const part = decompressor.update(data.subarray(offset, offset + FEED_BYTES));
    parts.push(part);
    length += part.length;
  }
  if (length > maxBytes) {
    // Ends the decoder's thread. It objects to the cut-off input, which no longer matters.
    await decompressor.finish().catch(() => {});
    return null;
  }
  const output = Buffer.concat([...parts, await decompressor.finish()]);
  return output.length > maxBytes ? null : output;
}
