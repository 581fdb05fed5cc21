import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { writeFileAtomically } from "../../core/atomic-file.ts";
import { UserError } from "../../core/errors.ts";
import { inputError } from "../input-file.ts";

const STORE_FORMAT = 1;

const manifestSchema = z.object({
  /** The index that this store feeds. The two only make sense together. */
  indexId: z.string(),
  /** The snapshot to start from. All that came before it is final and indexed. */
  base: z.object({ slot: z.int(), root: z.string() }),
});

export type Manifest = z.infer<typeof manifestSchema>;

export function readManifest(directory: string): Manifest | null {
  const path = join(directory, "manifest.json");
  if (!existsSync(path)) return null;
  try {
    const json = JSON.parse(readFileSync(path, "utf8"));
    if (json.format > STORE_FORMAT) throw new UserError("a newer version of slotwatch wrote this; upgrade to open it");
    return manifestSchema.parse(json);
  } catch (error) {
    throw inputError(path, error instanceof z.ZodError ? new Error("the file is damaged") : error);
  }
}

export function writeManifest(directory: string, manifest: Manifest): void {
  const json = JSON.stringify({ format: STORE_FORMAT, ...manifest }, null, 2);
  writeFileAtomically(join(directory, "manifest.json"), `${json}\n`, { flush: true });
}
