import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { hasErrorCode, UserError } from "../../../core/errors.ts";
import { type RawConfig, readConfigFile } from "../../config/raw-config.ts";
import { inputError } from "../../input-file.ts";

/** The files that `import` was given. Finding them needs no preset, so it can come before Lodestar is loaded. */
export interface ImportLayout {
  /** Null if era files come without a config. */
  config: RawConfig | null;
  /** Null if there are era files, which bring their own states. */
  statePath: string | null;
  eras: string[];
  blocks: string[];
  orphans: string[];
  envelopes: string[];
}

const STATE_FILE = /^(genesis|anchor)\.(ssz|ssz_snappy)$/i;
/** Not hidden files, such as the `._` companions that macOS leaves in archives. */
const BLOCK_FILE = /^[^.].*\.(ssz|ssz_snappy|json)$/i;
const ERA_FILE = /^[^.].*\.era$/i;

/** Takes one folder, or any number of era files. */
export async function readImportLayout(paths: readonly string[]): Promise<ImportLayout> {
  for (const path of paths) {
    const isFolder = (await stat(path).catch((error) => Promise.reject(inputError(path, error)))).isDirectory();
    if (isFolder && paths.length === 1) return readFolder(path);
    if (isFolder) throw new UserError(`${path}: a folder must be imported by itself`);
    if (!/\.era$/i.test(path)) throw new UserError(`${path}: this is neither a chain folder nor an .era file`);
  }
  return { config: null, statePath: null, eras: [...paths], blocks: [], orphans: [], envelopes: [] };
}

async function readFolder(directory: string): Promise<ImportLayout> {
  const names = await readdir(directory).catch((error) => Promise.reject(inputError(directory, error)));
  const eras = await listFiles(directory, ERA_FILE);
  const [blocks, orphans, envelopes] = [
    await listFiles(join(directory, "blocks"), BLOCK_FILE),
    await listFiles(join(directory, "orphans"), BLOCK_FILE),
    await listFiles(join(directory, "envelopes"), BLOCK_FILE),
  ];
  const needsConfig = eras.length === 0 || names.includes("config.yaml");
  const config = needsConfig ? await readConfigFile(join(directory, "config.yaml")) : null;
  if (eras.length > 0) return { config, statePath: null, eras, blocks, orphans, envelopes };

  // With both, the folder's blocks follow the anchor; its genesis is only there for other tools.
  const [stateName] = names.filter((name) => STATE_FILE.test(name)).sort();
  if (!stateName) {
    throw new UserError(`${directory}: no starting state; it needs a genesis or anchor file in .ssz or .ssz_snappy`);
  }
  if (!names.includes("blocks")) throw new UserError(`${join(directory, "blocks")}: no such folder`);
  return { config, statePath: join(directory, stateName), eras, blocks, orphans, envelopes };
}

async function listFiles(directory: string, pattern: RegExp): Promise<string[]> {
  try {
    const entries = await readdir(directory, { withFileTypes: true });
    const files = entries.filter((entry) => !entry.isDirectory() && pattern.test(entry.name));
    return files.map(({ name }) => join(directory, name)).sort();
  } catch (error) {
    if (hasErrorCode(error, "ENOENT")) return [];
    throw inputError(directory, error);
  }
}
