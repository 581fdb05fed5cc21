import { compressSync, uncompressSync } from "snappy";
import { declaredLength } from "../../../encoding/snappy.ts";
import { type ByteReader, FrameError } from "./byte-reader.ts";

export interface SizeBounds {
  minSize: number;
  maxSize: number;
}

const FRAME = { compressed: 0x00, plain: 0x01, firstSkippable: 0x80, identifier: 0xff };
const IDENTIFIER = Buffer.from("sNaPpY", "latin1");
const HEADER_BYTES = 4;
const CHECKSUM_BYTES = 4;
const MAX_FRAME_DATA = 65_536;
const MAX_VARINT_BYTES = 10;

/** `max_compressed_len` */
export function maxCompressedLength(length: number): number {
  return 32 + length + Math.floor(length / 6);
}

/** The length as a varint, and then snappy frames. */
export function encodePayload(ssz: Uint8Array): Buffer {
  const parts = [encodeVarint(ssz.length)];
  if (ssz.length > 0) parts.push(frameHeader(FRAME.identifier, IDENTIFIER.length), IDENTIFIER);
  for (let offset = 0; offset < ssz.length; offset += MAX_FRAME_DATA) {
    const data = ssz.subarray(offset, offset + MAX_FRAME_DATA);
    const compressed = compressSync(data);
    const [type, body] = compressed.length < data.length ? [FRAME.compressed, compressed] : [FRAME.plain, data];
    const checksum = Buffer.alloc(CHECKSUM_BYTES);
    checksum.writeUInt32LE(maskedChecksum(data));
    parts.push(frameHeader(type, CHECKSUM_BYTES + body.length), checksum, body);
  }
  return Buffer.concat(parts);
}

/**
 * Reads one payload and not a byte more, which snappy's own stream decoder cannot do: nothing marks the last frame.
 * Every length is checked before anything is read or allocated for it.
 */
export async function readPayload(reader: ByteReader, { minSize, maxSize }: SizeBounds): Promise<Buffer> {
  const length = await readVarint(reader);
  if (length < minSize || length > maxSize) {
    throw new FrameError(`a message of ${length} bytes is outside the limits of ${minSize} to ${maxSize}`);
  }
  const parts: Buffer[] = [];
  let [missing, budget, isIdentified] = [length, maxCompressedLength(length), false];
  while (missing > 0) {
    const header = await reader.read(HEADER_BYTES);
    const [type, size] = [header.readUInt8(), header.readUIntLE(1, 3)];
    budget -= HEADER_BYTES + size;
    if (budget < 0) throw new FrameError(`the frames are too long for a message of ${length} bytes`);
    const body = await reader.read(size);
    if (type === FRAME.identifier && body.equals(IDENTIFIER)) isIdentified = true;
    else if (type === FRAME.identifier || !isIdentified)
      throw new FrameError("snappy's identifier is wrong or missing");
    if (type >= FRAME.firstSkippable) continue;
    const data = unpackFrame(type, body, Math.min(missing, MAX_FRAME_DATA));
    parts.push(data);
    missing -= data.length;
  }
  return Buffer.concat(parts);
}

function unpackFrame(type: number, body: Buffer, maxBytes: number): Buffer {
  if (type > FRAME.plain) throw new FrameError(`a frame has the reserved type ${type}`);
  if (body.length < CHECKSUM_BYTES) throw new FrameError("a frame is cut off");
  let data = body.subarray(CHECKSUM_BYTES);
  if ((type === FRAME.plain ? data.length : declaredLength(data)) > maxBytes) {
    throw new FrameError("a frame holds more than the message has room for");
  }
  try {
    if (type === FRAME.compressed) data = uncompressSync(data, { asBuffer: true }) as Buffer;
  } catch {
    throw new FrameError("a frame's snappy data is damaged");
  }
  if (maskedChecksum(data) !== body.readUInt32LE()) throw new FrameError("a frame's checksum is wrong");
  return data;
}

function frameHeader(type: number, size: number): Uint8Array {
  return Uint8Array.of(type, size, size >> 8, size >> 16);
}

function encodeVarint(value: number): Uint8Array {
  return value < 0x80 ? Uint8Array.of(value) : Uint8Array.of(value | 0x80, ...encodeVarint(value >>> 7));
}

/** A value past 2^53 is inexact, which is harmless, as it is far over every size limit. */
async function readVarint(reader: ByteReader): Promise<number> {
  for (let [position, value] = [0, 0]; position < MAX_VARINT_BYTES; position++) {
    const byte = await reader.readByte();
    value += (byte & 0x7f) * 128 ** position;
    if (byte < 0x80) return value;
  }
  throw new FrameError(`a length takes more than ${MAX_VARINT_BYTES} bytes`);
}

const CRC32C = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? 0x82f63b78 ^ (crc >>> 1) : crc >>> 1;
  return crc;
});

/** CRC-32C, rotated and offset as snappy's framing format has it. zlib has only the other CRC-32. */
function maskedChecksum(data: Uint8Array): number {
  let crc = -1;
  for (let at = 0; at < data.length; at++) crc = (CRC32C[(crc ^ (data[at] ?? 0)) & 0xff] ?? 0) ^ (crc >>> 8);
  return (((~crc >>> 15) | (~crc << 17)) + 0xa282ead8) >>> 0;
}
