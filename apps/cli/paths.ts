import { fileURLToPath } from "node:url";

/** This file runs from dist/apps/cli. */
const PACKAGE_ROOT = new URL("../../../", import.meta.url);

export function packagePath(relative: string): string {
  return fileURLToPath(new URL(relative, PACKAGE_ROOT));
}
