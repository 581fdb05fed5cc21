import { constants, zstdCompressSync, zstdDecompressSync } from "node:zlib";
import { asBytes, type Bytes } from "../bytes.ts";
import { required } from "../errors.ts";

/**
 * The one storage format of the ledger: columns of integers (see docs/ledger.md).
 * Each column is stored as offsets from its minimum, a byte plane at a time, which is what lets zstd find the runs.
 */
const FORMAT_VERSION = 1;
const COLUMN_HEADER_BYTES = 13;
const ZSTD_OPTIONS = { params: { [constants.ZSTD_c_compressionLevel]: 6 } };

export function encodeColumns(columns: readonly ArrayLike<number>[]): Bytes {
  const parts = [Uint8Array.of(columns.length), ...columns.map(encodeColumn)];
  return asBytes(Buffer.concat([Uint8Array.of(FORMAT_VERSION), zstdCompressSync(Buffer.concat(parts), ZSTD_OPTIONS)]));
}

function encodeColumn(values: ArrayLike<number>): Buffer {
  const { length } = values;
  let [min, max] = [values[0] ?? 0, values[0] ?? 0];
  for (let row = 0; row < length; row++) {
    const value = values[row] ?? 0;
    if (!Number.isSafeInteger(value)) throw new RangeError(`${value} cannot be stored exactly`);
    if (value < min) min = value;
    if (value > max) max = value;
  }
  if (!Number.isSafeInteger(max - min)) throw new RangeError(`the span from ${min} to ${max} cannot be stored exactly`);
  let width = 0;
  while (max - min >= 256 ** width) width++;

  const bytes = Buffer.alloc(COLUMN_HEADER_BYTES + length * width);
  bytes.writeUInt32LE(length, 0);
  bytes.writeBigInt64LE(BigInt(min), 4);
  bytes[12] = width;
  for (let plane = 0; plane < width; plane++) {
    const [start, scale] = [COLUMN_HEADER_BYTES + plane * length, 256 ** -plane];
    // A Buffer keeps the low byte of the integer part.
    for (let row = 0; row < length; row++) bytes[start + row] = ((values[row] ?? 0) - min) * scale;
  }
  return bytes;
}

/** Reads values in place, so that looking up one validator does not unpack its neighbours. */
export class Column {
  readonly length: number;
  readonly byteLength: number;
  readonly #min: number;
  readonly #width: number;
  readonly #planes: Uint8Array;

  constructor(bytes: Buffer) {
    this.length = bytes.readUInt32LE(0);
    this.#min = Number(bytes.readBigInt64LE(4));
    this.#width = bytes.readUInt8(12);
    this.byteLength = COLUMN_HEADER_BYTES + this.length * this.#width;
    if (this.byteLength > bytes.length) throw new Error("a ledger chunk is cut short");
    // Copied, or a cached column would keep zstd's whole output buffer alive.
    this.#planes = new Uint8Array(bytes.subarray(COLUMN_HEADER_BYTES, this.byteLength));
  }

  /** Zero past the end, where validators do not exist yet. */
  get(row: number): number {
    if (row >= this.length) return 0;
    let offset = 0;
    for (let plane = this.#width - 1; plane >= 0; plane--) {
      offset = offset * 256 + (this.#planes[plane * this.length + row] ?? 0);
    }
    return this.#min + offset;
  }
}

export function decodeColumns(data: Uint8Array): Column[] {
  if (data[0] !== FORMAT_VERSION) {
    throw new Error(`a ledger chunk has format ${data[0]}, and this version of slotwatch reads ${FORMAT_VERSION}`);
  }
  const bytes = zstdDecompressSync(data.subarray(1));
  let offset = 1;
  return Array.from({ length: bytes.readUInt8(0) }, () => {
    const column = new Column(bytes.subarray(offset));
    offset += column.byteLength;
    return column;
  });
}

export function decodeColumn(data: Uint8Array): Column {
  return required(decodeColumns(data)[0], "a chunk's first column");
}
