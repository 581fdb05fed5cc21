import type { ChainForkConfig } from "@lodestar/config";
import { SLOTS_PER_HISTORICAL_ROOT } from "@lodestar/params";
import { type Hex, toHex } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import type { EraGroup } from "../../core/queue/jobs.ts";
import { decodeState } from "../consensus/load-state.ts";
import type { State } from "../consensus/state.ts";
import { type BlockInput, decodeBlockSsz } from "../encoding/block.ts";
import { inputError } from "../input-file.ts";
import { type EraContents, EraFile } from "./era-file.ts";

/** In every fork's state, `block_roots` follows the genesis fields, the slot, the fork and the latest header. */
const BLOCK_ROOTS_OFFSET = 8 + 32 + 8 + 16 + 112;

/** Era N holds the blocks of the slots from `eraSlot(N - 1)` up to `eraSlot(N)`, and the state at the latter. */
export function eraSlot(era: number): Slot {
  return era * SLOTS_PER_HISTORICAL_ROOT;
}

export async function listEras(path: string): Promise<EraGroup[]> {
  await using file = await EraFile.open(path);
  return (await file.groups()).map(({ stateSlot }) => {
    if (stateSlot % SLOTS_PER_HISTORICAL_ROOT === 0) return { path, era: stateSlot / SLOTS_PER_HISTORICAL_ROOT };
    throw inputError(path, `its state is at slot ${stateSlot}, where no era of this network ends`);
  });
}

/** `parse` gets the state's SSZ. Writers differ on whether it includes the block of its own slot; either will do. */
export async function withEraState<T>(group: EraGroup, parse: (ssz: Buffer) => T): Promise<T> {
  await using file = await EraFile.open(group.path);
  return await file.readState(await contentsOf(file, group), parse);
}

export function readEraState(config: ChainForkConfig, group: EraGroup, sibling?: State): Promise<State> {
  return withEraState(group, (ssz) => decodeState(config, ssz, sibling));
}

/** The era's blocks in order, checked against the roots in its own state: none is foreign, and none is missing. */
export async function* readEraBlocks(config: ChainForkConfig, group: EraGroup): AsyncGenerator<BlockInput> {
  if (group.era === 0) return;
  await using file = await EraFile.open(group.path);
  const contents = await contentsOf(file, group);
  const roots = await file.readState(contents, (ssz) =>
    Array.from({ length: SLOTS_PER_HISTORICAL_ROOT }, (_, index) =>
      toHex(ssz.subarray(BLOCK_ROOTS_OFFSET + 32 * index, BLOCK_ROOTS_OFFSET + 32 * (index + 1))),
    ),
  );
  const entries = new Map(contents.blocks.map((entry) => [entry.slot, entry]));
  let previous: Hex | undefined;
  for (const [index, root] of roots.entries()) {
    const slot = eraSlot(group.era - 1) + index;
    const entry = entries.get(slot);
    if (entry) {
      const block = await file.readBlock(entry, (ssz) => decodeBlockSsz(config, ssz));
      if (block.root !== root)
        throw inputError(group.path, `its block at slot ${slot} is not the one that its state has there`);
      yield block;
    } else if (previous !== undefined && root !== previous) {
      throw inputError(group.path, `it lacks the block at slot ${slot}`);
    }
    previous = root;
  }
}

async function contentsOf(file: EraFile, { era }: EraGroup): Promise<EraContents> {
  const contents = (await file.groups()).find(({ stateSlot }) => stateSlot === eraSlot(era));
  if (!contents) throw inputError(file.path, `it does not hold era ${era}`);
  return contents;
}
