import type { Bytes } from "../bytes.ts";
import { COLUMN_COUNT } from "./totals.ts";

/**
 * Rollups are read a validator here and a validator there, so their chunks are small and go by row (see
 * docs/ledger.md). They are not compressed: starting zstd takes longer than reading a whole chunk.
 */
export const ROLLUP_CHUNK_SIZE = 32;

const FORMAT_VERSION = 1;
/** Nearly every validator has these first columns, and much as its neighbour does, so they are stored as differences. */
const COMMON_COLUMNS = 6;
const MAX_VARINT_BYTES = 8;

const scratch = new Uint8Array(1 + ROLLUP_CHUNK_SIZE * (1 + COLUMN_COUNT) * MAX_VARINT_BYTES);

/** Takes `COLUMN_COUNT` cells for each validator in turn. Null if all are zero. */
export function encodeRollupChunk(cells: Float64Array): Bytes | null {
  let length = 0;
  const writeVarint = (value: number) => {
    let rest = value;
    for (; rest >= 128; rest = Math.floor(rest / 128)) scratch[length++] = (rest & 127) | 128;
    scratch[length++] = rest;
  };
  let previous = -1;
  const stored = (row: number, column: number) =>
    (cells[row + column] ?? 0) - (previous >= 0 && column < COMMON_COLUMNS ? (cells[previous + column] ?? 0) : 0);

  scratch[length++] = FORMAT_VERSION;
  for (let row = 0; row < cells.length; row += COLUMN_COUNT) {
    let mask = 0;
    for (let column = 0; column < COLUMN_COUNT; column++) {
      if (cells[row + column] !== 0) mask |= 1;
      if (stored(row, column) !== 0) mask |= 2 << column;
    }
    writeVarint(mask & 1 ? mask : 0);
    if (!(mask & 1)) continue;
    for (let column = 0; column < COLUMN_COUNT; column++) {
      if (!(mask & (2 << column))) continue;
      const value = stored(row, column);
      if (!Number.isSafeInteger(value) || !Number.isSafeInteger(cells[row + column])) {
        throw new RangeError(`${cells[row + column]} cannot be stored exactly`);
      }
      // The sign gets a bit of its own. Zigzag encoding would double the value, which could pass 2^53.
      const rest = Math.floor(Math.abs(value) / 64);
      scratch[length++] = (Math.abs(value) & 63) | (value < 0 ? 64 : 0) | (rest > 0 ? 128 : 0);
      if (rest > 0) writeVarint(rest);
    }
    previous = row;
  }
  return previous < 0 ? null : scratch.slice(0, length);
}

/** Reads a chunk's rows in ascending order, and no further than it is asked to. */
export class RollupChunkReader {
  readonly #cells = new Float64Array(COLUMN_COUNT);
  #data: Uint8Array = new Uint8Array();
  #offset = 0;
  #nextRow = 0;

  open(data: Uint8Array): void {
    if (data[0] !== FORMAT_VERSION) {
      throw new Error(`a rollup chunk has format ${data[0]}, and this version of slotwatch reads ${FORMAT_VERSION}`);
    }
    this.#data = data;
    this.#offset = 1;
    this.#nextRow = 0;
    this.#cells.fill(0);
  }

  /** The row's cells, until the next call. Null if all are zero, as they are past the end. */
  read(row: number): Float64Array | null {
    const cells = this.#cells;
    let [mask, hasRareColumns] = [0, true];
    for (; this.#nextRow <= row; this.#nextRow++) {
      if (this.#offset === this.#data.length) return null;
      mask = this.#varint();
      if (hasRareColumns) cells.fill(0, COMMON_COLUMNS);
      hasRareColumns = mask >= 2 << COMMON_COLUMNS;
      for (let column = 0, bits = mask >> 1; bits !== 0; column++, bits >>= 1) {
        if (bits & 1) cells[column] = (cells[column] ?? 0) + this.#signed();
      }
    }
    return mask === 0 ? null : cells;
  }

  #signed(): number {
    const first = this.#byte();
    const magnitude = (first & 63) + (first & 128 ? this.#varint() * 64 : 0);
    return first & 64 ? -magnitude : magnitude;
  }

  #varint(): number {
    for (let value = 0, scale = 1; ; scale *= 128) {
      const byte = this.#byte();
      value += (byte & 127) * scale;
      if (byte < 128) return value;
    }
  }

  #byte(): number {
    const byte = this.#data[this.#offset++];
    if (byte === undefined) throw new Error("a rollup chunk is cut short");
    return byte;
  }
}
