import { copyFileSync, linkSync, mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";

export const SLOTS_PER_EPOCH = 32;

export interface BlockFile {
  slot: number;
  path: string;
}

export function listBlocks(chain: string): BlockFile[] {
  const names = readdirSync(join(chain, "blocks")).sort();
  return names.map((name) => ({ slot: Number.parseInt(name, 10), path: join(chain, "blocks", name) }));
}

/** A chain folder with only these of the blocks. */
export function linkChain(chain: string, blocks: readonly BlockFile[], folder: string): string {
  mkdirSync(join(folder, "blocks"), { recursive: true });
  copyFileSync(join(chain, "config.yaml"), join(folder, "config.yaml"));
  linkSync(join(chain, "genesis.ssz"), join(folder, "genesis.ssz"));
  for (const { slot, path } of blocks) linkSync(path, join(folder, "blocks", `${String(slot).padStart(8, "0")}.ssz`));
  return folder;
}
