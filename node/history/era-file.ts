import { type FileHandle, open } from "node:fs/promises";
import type { Slot } from "../../core/chain/units.ts";
import { MAX_BLOCK_BYTES, MAX_STATE_BYTES } from "../encoding/limits.ts";
import { decompressSnappy } from "../encoding/snappy.ts";
import { inputError } from "../input-file.ts";

/** The e2store records that an era file is read by. Others are skipped, as the format asks. */
const RECORD = { version: 0x6532, block: 0x0100, state: 0x0200, slotIndex: 0x6932 };
const HEADER_BYTES = 8;

interface Entry {
  slot: Slot;
  position: number;
}

/** A state, and the blocks of the era that ends at it. */
export interface EraContents {
  stateSlot: Slot;
  state: Entry;
  blocks: Entry[];
}

/** An `.era` file, read record by record. It needs no preset, and holds only one record in memory at a time. */
export class EraFile implements AsyncDisposable {
  readonly path: string;
  readonly #file: FileHandle;
  readonly #size: number;

  private constructor(path: string, file: FileHandle, size: number) {
    this.path = path;
    this.#file = file;
    this.#size = size;
  }

  static async open(path: string): Promise<EraFile> {
    const file = await open(path).catch((error) => Promise.reject(inputError(path, error)));
    return new EraFile(path, file, (await file.stat()).size);
  }

  /** Oldest first. Only the indices are read, from the back, so listing a folder of mainnet's eras is quick. */
  groups(): Promise<EraContents[]> {
    return this.#naming(async () => {
      if (this.#size < HEADER_BYTES || (await this.#header(0)).type !== RECORD.version) {
        throw new Error("this is not an era file: it does not open with the e2store version record");
      }
      const groups: EraContents[] = [];
      for (let end = this.#size; end > 0; ) {
        const stateIndex = await this.#slotIndex(end);
        const blockIndex = stateIndex.startSlot > 0 ? await this.#slotIndex(stateIndex.position) : null;
        const [state] = stateIndex.entries;
        if (!state || stateIndex.count !== 1) throw damaged("a group has no state");
        if (blockIndex && blockIndex.startSlot + blockIndex.count !== stateIndex.startSlot)
          throw damaged("its indices disagree");
        const blocks = await this.#withoutEmptySlots(blockIndex?.entries ?? []);
        groups.unshift({ stateSlot: stateIndex.startSlot, state, blocks });
        end = (blocks[0] ?? state).position - HEADER_BYTES;
        if (end < 0 || (await this.#header(end)).type !== RECORD.version)
          throw damaged("a group has no version record");
      }
      return groups;
    });
  }

  readState<T>({ state }: EraContents, parse: (ssz: Buffer) => T): Promise<T> {
    return this.#naming(async () => parse(await this.#unpack(state.position, RECORD.state, MAX_STATE_BYTES)));
  }

  readBlock<T>({ position }: Entry, parse: (ssz: Buffer) => T): Promise<T> {
    return this.#naming(async () => parse(await this.#unpack(position, RECORD.block, MAX_BLOCK_BYTES)));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.#file.close();
  }

  /** `starting-slot | offset | ... | count`, found from where it ends. Offsets count from the record's own start. */
  async #slotIndex(end: number) {
    const count = Number((await this.#read(end - 8, 8)).readBigInt64LE());
    const position = end - (HEADER_BYTES + 8 * count + 16);
    if (count < 1 || count > 2 ** 16 || position < 0) throw damaged("it does not end with a slot index");
    const header = await this.#header(position);
    if (header.type !== RECORD.slotIndex || header.length !== 8 * count + 16)
      throw damaged("it does not end with a slot index");

    const data = await this.#read(position + HEADER_BYTES, header.length);
    const startSlot = Number(data.readBigInt64LE(0));
    const entries = Array.from({ length: count }, (_, index) => ({
      slot: startSlot + index,
      offset: Number(data.readBigInt64LE(8 + 8 * index)),
    }))
      .filter(({ offset }) => offset !== 0)
      .map(({ slot, offset }) => ({ slot, position: position + offset }));
    if (entries.some((entry) => entry.position < 0 || entry.position >= position))
      throw damaged("an index points outside it");
    return { position, startSlot, count, entries };
  }

  /**
   * Drops the entries of empty slots. Nimbus does not mark these with offset 0 but points them at the start of its
   * file, which is a version record, and need not be byte 0 once files are concatenated.
   */
  async #withoutEmptySlots(entries: Entry[]): Promise<Entry[]> {
    if (entries.length === 0) return entries;
    const first = Math.min(...entries.map(({ position }) => position));
    const isStart = (await this.#header(first)).type === RECORD.version;
    return isStart ? entries.filter(({ position }) => position !== first) : entries;
  }

  async #unpack(position: number, type: number, maxBytes: number): Promise<Buffer> {
    const header = await this.#header(position);
    if (header.type !== type || header.length > maxBytes)
      throw damaged(`the record at byte ${position} is not what its index says`);
    return decompressSnappy(await this.#read(position + HEADER_BYTES, header.length), maxBytes);
  }

  async #header(position: number): Promise<{ type: number; length: number }> {
    const bytes = await this.#read(position, HEADER_BYTES);
    return { type: bytes.readUInt16BE(0), length: bytes.readUIntLE(2, 6) };
  }

  async #read(position: number, length: number): Promise<Buffer> {
    if (position < 0 || position + length > this.#size) throw damaged("a record runs past its end");
    return (await this.#file.read(Buffer.alloc(length), 0, length, position)).buffer;
  }

  #naming<T>(read: () => Promise<T>): Promise<T> {
    return read().catch((error) => Promise.reject(inputError(this.path, error)));
  }
}

function damaged(detail: string): Error {
  return new Error(`the era file is cut off or damaged: ${detail}`);
}
