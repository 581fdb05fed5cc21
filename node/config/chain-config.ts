import {
  type ChainConfig,
  chainConfigFromJson,
  chainConfigToJson,
  chainConfigTypes,
  createChainConfig,
  type SpecJson,
} from "@lodestar/config";
import { activePreset, ForkName, presetToJson } from "@lodestar/params";
import { describeError, UserError } from "../../core/errors.ts";
import type { RawConfig } from "./raw-config.ts";

const UNSCHEDULED = "18446744073709551615";
/** All that Lodestar knows after phase0, which may be more than we support. */
const LATER_FORKS = Object.values(ForkName)
  .slice(1)
  .map((fork) => fork.toUpperCase());

/** Checks the keys that Lodestar knows and ignores the rest. Absent ones take the preset's defaults. */
export function toChainConfig({ origin, values }: RawConfig): ChainConfig {
  try {
    // A config that predates a fork does not schedule it. Lodestar would fill in mainnet's date.
    const json: Record<string, unknown> = { CONFIG_NAME: "custom", BLOB_SCHEDULE: [] };
    for (const fork of LATER_FORKS) json[`${fork}_FORK_EPOCH`] = UNSCHEDULED;
    for (const [key, type] of Object.entries(chainConfigTypes)) {
      if (values[key] !== undefined) json[key] = checkedValue(key, type, values[key]);
    }
    checkForks(json);
    const config = createChainConfig(chainConfigFromJson(json));
    if (config.SLOT_DURATION_MS === 0) throw new Error("a slot cannot last zero seconds");
    // The spec rounds a payload's time down, and Lodestar does not.
    if (config.SLOT_DURATION_MS % 1000 !== 0 && Number.isFinite(config.BELLATRIX_FORK_EPOCH)) {
      throw new Error("SLOT_DURATION_MS must be whole seconds for slotwatch to verify execution payloads");
    }
    return { ...config, SECONDS_PER_SLOT: Math.ceil(config.SLOT_DURATION_MS / 1000) };
  } catch (error) {
    throw new UserError(`${origin}: ${describeError(error)}`);
  }
}

function checkedValue(key: string, type: string, value: unknown): unknown {
  if (type === "blob_schedule") return checkedBlobSchedule(value);
  const text = typeof value === "object" ? JSON.stringify(value) : String(value).trim();
  if (type === "string") return text;
  if (type !== "bytes") {
    if (!/^\d+$/.test(text)) throw new Error(`${key} is "${text}", and must be a whole number`);
    return text;
  }
  const digits = text.replace(/^0x/i, "");
  const length = key.endsWith("_HASH") ? 32 : key.endsWith("_ADDRESS") ? 20 : 4;
  if (!/^[0-9a-f]*$/i.test(digits) || digits.length !== 2 * length) {
    throw new Error(`${key} is "${text}", and must be ${length} bytes of hex`);
  }
  return `0x${digits}`;
}

function checkedBlobSchedule(value: unknown): unknown {
  if (value === "" || value === "null" || value === "~") return [];
  if (!Array.isArray(value)) throw new Error("BLOB_SCHEDULE must be a list");
  return value
    .map((entry) => ({
      EPOCH: checkedValue("an EPOCH of BLOB_SCHEDULE", "number", entry?.EPOCH),
      MAX_BLOBS_PER_BLOCK: checkedValue("a MAX_BLOBS_PER_BLOCK of BLOB_SCHEDULE", "number", entry?.MAX_BLOBS_PER_BLOCK),
    }))
    .sort((a, b) => Number(a.EPOCH) - Number(b.EPOCH));
}

function checkForks(json: Record<string, unknown>): void {
  if (!json.GENESIS_FORK_VERSION) throw new Error("GENESIS_FORK_VERSION is missing");
  LATER_FORKS.forEach((fork, position) => {
    const epoch = json[`${fork}_FORK_EPOCH`];
    if (epoch === UNSCHEDULED) return;
    if (!json[`${fork}_FORK_VERSION`]) throw new Error(`${fork}_FORK_VERSION is missing`);
    const previous = LATER_FORKS[position - 1];
    if (previous && Number(epoch) < Number(json[`${previous}_FORK_EPOCH`])) {
      throw new Error(`${fork}_FORK_EPOCH is before ${previous}_FORK_EPOCH`);
    }
  });
}

/** The config and the active preset, as /eth/v1/config/spec gives them. */
export function toSpecJson(config: ChainConfig): SpecJson {
  return { ...presetToJson(activePreset), ...chainConfigToJson(config) };
}
