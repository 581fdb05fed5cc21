import { copyFileSync, existsSync, linkSync, mkdirSync, readdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { runProgram } from "./programs.ts";

export const SLOTS_PER_EPOCH = 32;

export interface BlockFile {
  slot: number;
  path: string;
}

/** Making a chain takes longer than importing it, so it is kept. */
export async function cachedChain(cache: string, validators: number, lastSlot: number): Promise<string> {
  const folder = join(cache, `chain-${validators}-${lastSlot}`);
  if (existsSync(folder)) return folder;
  console.log(`Making a chain of ${validators} active validators in ${folder}...`);
  rmSync(`${folder}.draft`, { recursive: true, force: true });
  await runProgram("write-chain.ts", [`${folder}.draft`, validators, lastSlot]);
  renameSync(`${folder}.draft`, folder);
  return folder;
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
