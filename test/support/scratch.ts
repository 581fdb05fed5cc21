import { chmodSync, mkdtempSync } from "node:fs";
import { join } from "node:path";
import { inject } from "vitest";

/** The unpacked fixture. Copy it before changing it. */
export const REFERENCE_CHAIN = join(inject("scratch"), "reference");

/** A new folder that is removed after the run. */
export function scratchDir() {
  const directory = mkdtempSync(join(inject("scratch"), "dir-"));
  chmodSync(directory, 0o755);
  return directory;
}
