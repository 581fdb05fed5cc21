import { renameSync, writeFileSync } from "node:fs";
import { rename, writeFile } from "node:fs/promises";

export const TEMPORARY_SUFFIX = ".tmp";

/** After a crash the file is whole or absent. With `flush` that holds after a power cut too, at the cost of a wait. */
export function writeFileAtomically(
  path: string,
  data: string | Uint8Array,
  options: { flush: boolean; mode?: number },
) {
  writeFileSync(path + TEMPORARY_SUFFIX, data, options);
  renameSync(path + TEMPORARY_SUFFIX, path);
}

/** The same, flushed, and off the main thread. */
export async function writeLargeFileAtomically(path: string, data: Uint8Array): Promise<void> {
  await writeFile(path + TEMPORARY_SUFFIX, data, { flush: true });
  await rename(path + TEMPORARY_SUFFIX, path);
}
