import { renameSync, writeFileSync } from "node:fs";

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
