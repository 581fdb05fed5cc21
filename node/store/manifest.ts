import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { writeFileAtomically } from "../../core/atomic-file.ts";
import { UserError } from "../../core/errors.ts";
import { asDamage } from "./damaged-file.ts";

const STORE_FORMAT = 1;

const manifestSchema = z.object({
  /** The index that this store feeds. The two only make sense together. */
  indexId: z.string(),
  /** The snapshot to start from. All that came before it is final and indexed. */
  base: z.object({ slot: z.int(), root: z.string() }),
  /** The base came from the source, so the index may not have reached it yet. */
  isStartingState: z.boolean().optional(),
  /**
   * How often the node has started, which orders head jobs. The database counts too, but a restored database has an old
   * count while the queue may still hold later heads.
   */
  nodeStarts: z.int().optional(),
});

export type Manifest = z.infer<typeof manifestSchema>;

export function manifestPath(directory: string): string {
  return join(directory, "manifest.json");
}

/** Null if there is none. Throws a DamagedFileError if it cannot be read. */
export function readManifest(directory: string): Manifest | null {
  const path = manifestPath(directory);
  if (!existsSync(path)) return null;
  try {
    const json = JSON.parse(readFileSync(path, "utf8"));
    if (!(json?.format > STORE_FORMAT)) return manifestSchema.parse(json);
  } catch (error) {
    const isGarbled = error instanceof z.ZodError || error instanceof SyntaxError;
    throw asDamage(path, isGarbled ? new Error("it is not a manifest") : error);
  }
  throw new UserError(`${path}: a newer version of slotwatch wrote this; upgrade to open it`);
}

export function writeManifest(directory: string, manifest: Manifest): void {
  const json = JSON.stringify({ format: STORE_FORMAT, ...manifest }, null, 2);
  writeFileAtomically(manifestPath(directory), `${json}\n`, { flush: true });
}
