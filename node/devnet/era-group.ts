import { SLOTS_PER_HISTORICAL_ROOT } from "@lodestar/params";
import { Compressor } from "snappy";
import type { Slot } from "../../core/chain/units.ts";
import type { State } from "../consensus/state.ts";

const RECORD = { version: 0x6532, block: 0x0100, state: 0x0200, slotIndex: 0x6932, unknown: 0x7777 };

/** One group of an era file: the state at an era's end, and the blocks before it. */
export async function eraGroup(
  state: State,
  blocks: readonly { slot: Slot; ssz: Uint8Array }[],
  { emptySlotsPointAtStart = false } = {},
): Promise<Buffer> {
  const parts: Buffer[] = [];
  let length = 0;
  /** Returns where the record starts. */
  const append = (type: number, data: Uint8Array): number => {
    const header = Buffer.alloc(8);
    header.writeUInt16BE(type, 0);
    header.writeUInt32LE(data.length, 2);
    const record = Buffer.concat([header, data]);
    parts.push(record);
    length += record.length;
    return length - record.length;
  };
  const appendIndex = (firstSlot: Slot, positions: readonly (number | null)[]) => {
    const offsets = positions.map((position) =>
      position === null && !emptySlotsPointAtStart ? 0 : (position ?? 0) - length,
    );
    append(
      RECORD.slotIndex,
      new Uint8Array(BigInt64Array.from([firstSlot, ...offsets, offsets.length], BigInt).buffer),
    );
  };

  append(RECORD.version, new Uint8Array());
  const firstSlot = state.slot - SLOTS_PER_HISTORICAL_ROOT;
  const blockPositions = new Array<number | null>(SLOTS_PER_HISTORICAL_ROOT).fill(null);
  for (const { slot, ssz } of blocks) blockPositions[slot - firstSlot] = append(RECORD.block, await framed(ssz));
  const statePosition = append(RECORD.state, await framed(state.serialize()));
  // The format allows any other record here, and a reader has to skip it.
  append(RECORD.unknown, Buffer.from("a record of a type that readers do not know"));
  if (state.slot > 0) appendIndex(firstSlot, blockPositions);
  appendIndex(state.slot, [statePosition]);
  return Buffer.concat(parts);
}

async function framed(ssz: Uint8Array): Promise<Buffer> {
  const compressor = new Compressor();
  return Buffer.concat([compressor.update(ssz), await compressor.finish()]);
}
