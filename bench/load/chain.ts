import { createHash } from "node:crypto";
import { globSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { listBlocks, SLOTS_PER_EPOCH } from "../pipeline/chain-files.ts";
import { cachedFolder } from "../workbench.ts";

const VALIDATORS = 100_000;
export const EPOCHS = 20;

export async function openChain() {
  const lastSlot = (EPOCHS + 2) * SLOTS_PER_EPOCH;
  const name = `chain-${VALIDATORS}-${lastSlot}`;
  const folder = await cachedFolder(name, "pipeline/write-chain.ts", [VALIDATORS, lastSlot]);
  const blocks = listBlocks(folder);
  // The index then meets an epoch boundary under load.
  return { folder, blocks, imported: blocks.filter(({ slot }) => slot < EPOCHS * SLOTS_PER_EPOCH - 3) };
}

/** A data directory with the chain imported. It is kept for as long as the migrations stay the same. */
export function importedChain(): Promise<string> {
  const migrations = globSync(join(import.meta.dirname, "../../prisma/migrations/*/migration.sql")).sort();
  const digest = migrations.reduce((hash, path) => hash.update(readFileSync(path)), createHash("sha256"));
  return cachedFolder(`index-${VALIDATORS}-${digest.digest("hex").slice(0, 8)}`, "load/import-chain.ts", []);
}
