import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { hasErrorCode, UserError } from "../../core/errors.ts";
import { type RawConfig, readConfigFile } from "../config/raw-config.ts";
import { inputError } from "../input-file.ts";

/** What a chain folder holds. Finding that out needs no preset, so it can come before Lodestar is loaded. */
export interface FolderLayout {
  config: RawConfig;
  statePath: string;
  blocks: string[];
  orphans: string[];
}

const STATE_FILE = /^(genesis|anchor)\.(ssz|ssz_snappy)$/i;
/** Not hidden files, such as the `._` companions that macOS leaves in archives. */
const BLOCK_FILE = /^[^.].*\.(ssz|ssz_snappy|json)$/i;

export async function readFolderLayout(directory: string): Promise<FolderLayout> {
  const names = await readdir(directory).catch((error) => Promise.reject(inputError(directory, error)));
  const config = await readConfigFile(join(directory, "config.yaml"));
  // With both, the folder's blocks follow the anchor; its genesis is only there for other tools.
  const [stateName] = names.filter((name) => STATE_FILE.test(name)).sort();
  if (!stateName) {
    throw new UserError(`${directory}: no starting state; it needs a genesis or anchor file in .ssz or .ssz_snappy`);
  }
  if (!names.includes("blocks")) throw new UserError(`${join(directory, "blocks")}: no such folder`);
  const [blocks, orphans] = [await listBlocks(join(directory, "blocks")), await listBlocks(join(directory, "orphans"))];
  return { config, statePath: join(directory, stateName), blocks, orphans };
}

async function listBlocks(directory: string): Promise<string[]> {
  try {
    const entries = await readdir(directory, { withFileTypes: true });
    const files = entries.filter((entry) => !entry.isDirectory() && BLOCK_FILE.test(entry.name));
    return files.map(({ name }) => join(directory, name)).sort();
  } catch (error) {
    if (hasErrorCode(error, "ENOENT")) return [];
    throw inputError(directory, error);
  }
}
