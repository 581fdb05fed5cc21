import type { Preset } from "./chain-spec.ts";

/**
 * Lodestar fixes its preset, and SSZ its hasher, when they are first imported.
 * Call this first, and load whatever uses them with `import()` afterwards.
 */
export async function activatePreset(preset: Preset): Promise<void> {
  const { setHasher } = await import("@chainsafe/persistent-merkle-tree");
  const { hasher } = await import("@chainsafe/persistent-merkle-tree/hasher/hashtree");
  setHasher(hasher);

  process.env.LODESTAR_PRESET = preset;
  const { ACTIVE_PRESET } = await import("@lodestar/params");
  if (ACTIVE_PRESET !== preset) {
    throw new Error(`the ${ACTIVE_PRESET} preset was loaded before the ${preset} preset was chosen`);
  }
}
