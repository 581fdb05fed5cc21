import { renameSync, rmSync, writeFileSync } from "node:fs";
import { rename, writeFile } from "node:fs/promises";
import { namingFullDisk } from "./disk-room.ts";

export const TEMPORARY_SUFFIX = ".tmp";

/** After a crash the file is whole or absent. With `flush` that holds after a power cut too, at the cost of a wait. */
export function writeFileAtomically(
  path: string,
  data: string | Uint8Array,
  options: { flush: boolean; mode?: number },
) {
  try {
    writeFileSync(path + TEMPORARY_SUFFIX, data, options);
    renameSync(path + TEMPORARY_SUFFIX, path);
  } catch (error) {
    abandonWrite(path, error);
  }
}

/** The same, flushed, and off the main thread. */
export async function writeLargeFileAtomically(path: string, data: Uint8Array): Promise<void> {
  try {
    await writeFile(path + TEMPORARY_SUFFIX, data, { flush: true });
    await rename(path + TEMPORARY_SUFFIX, path);
  } catch (error) {
    abandonWrite(path, error);
  }
}

/** On a full disk, the part that was written would hold the last of the room. */
function abandonWrite(path: string, error: unknown): never {
  rmSync(path + TEMPORARY_SUFFIX, { force: true });
  throw namingFullDisk(path, error);
}
