import { PRESETS, type Preset } from "../../core/chain/chain-spec.ts";
import { parseYamlMapping } from "../../core/text-file.ts";
import { MIB, readInputFile } from "../input-file.ts";

/** A chain config before Lodestar is loaded, which cannot happen until the preset is known. */
export interface RawConfig {
  /** The file or URL that it came from, for messages. */
  origin: string;
  preset: Preset;
  values: Record<string, unknown>;
}

export function readConfigFile(path: string): Promise<RawConfig> {
  return readInputFile(path, MIB, (bytes) => toRawConfig(path, parseYamlMapping(bytes)));
}

export function toRawConfig(origin: string, values: unknown): RawConfig {
  if (typeof values !== "object" || values === null || Array.isArray(values)) {
    throw new Error("this is not a consensus config, which is a list of KEY: value lines");
  }
  const name = "PRESET_BASE" in values ? String(values.PRESET_BASE).trim() : undefined;
  if (name === undefined) throw new Error("PRESET_BASE is missing");
  const preset = PRESETS.find((known) => known === name.toLowerCase());
  if (!preset) throw new Error(`PRESET_BASE is "${name}", and must be one of ${PRESETS.join(", ")}`);
  return { origin, preset, values: { ...values, PRESET_BASE: preset } };
}
