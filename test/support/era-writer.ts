import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { processSlots } from "@lodestar/state-transition";
import { Compressor } from "snappy";

export const ERA_SLOTS = 64;

function record(type, data = Buffer.alloc(0)) {
  const header = Buffer.alloc(8);
  header.writeUInt16BE(type, 0);
  header.writeUInt32LE(data.length, 2);
  return Buffer.concat([header, data]);
}

async function compressed(type, ssz) {
  const compressor = new Compressor();
  return record(type, Buffer.concat([compressor.update(ssz), await compressor.finish()]));
}

/** One group: `blocks` are `{slot, ssz}`. */
export async function eraGroup(state, blocks) {
  const parts = [record(0x6532)];
  const length = () => parts.reduce((sum, part) => sum + part.length, 0);
  const append = (part) => [length(), parts.push(part)][0];
  const appendIndex = (firstSlot, positions) => {
    const offsets = positions.map((position) => (position === undefined ? 0 : position - length()));
    append(record(0x6932, Buffer.from(BigInt64Array.from([firstSlot, ...offsets, offsets.length], BigInt).buffer)));
  };

  const firstSlot = state.slot - ERA_SLOTS;
  const blockPositions = Array(ERA_SLOTS).fill(undefined);
  for (const { slot, ssz } of blocks) blockPositions[slot - firstSlot] = append(await compressed(0x0100, ssz));
  const statePosition = append(await compressed(0x0200, state.serialize()));
  append(record(0x7777, Buffer.from("a record of a type that readers do not know")));
  if (state.slot > 0) appendIndex(firstSlot, blockPositions);
  appendIndex(state.slot, [statePosition]);
  return Buffer.concat(parts);
}

/**
 * Writes a line of blocks (`{slot, ssz, post}`) as era files, and returns their paths by era.
 * `withFirstBlock` is the format's rule; some writers save the state before that block instead.
 */
export async function writeEras(directory, genesis, blocks, { withFirstBlock = true } = {}) {
  const paths = [];
  for (let slot = 0; slot <= blocks.at(-1).slot; slot += ERA_SLOTS) {
    const latest = blocks.findLast((block) => block.slot < slot + Number(withFirstBlock))?.post ?? genesis;
    const inEra = blocks.filter((block) => slot - ERA_SLOTS <= block.slot && block.slot < slot);
    paths.push(join(directory, `test-${String(paths.length).padStart(5, "0")}-00000000.era`));
    writeFileSync(paths.at(-1), await eraGroup(processSlots(latest, slot), inEra));
  }
  return paths;
}
