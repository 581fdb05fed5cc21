import type { Option } from "commander";
import { LOG_FORMATS, LOG_LEVELS, type LogOptions } from "../../../core/log.ts";
import { flag } from "./flag.ts";

export const DEFAULT_DATA_DIR = "slotwatch-data";
/** The demo has its own directory, so that the default one is still empty when the user moves on to a real chain. */
export const DEMO_DATA_DIR = "slotwatch-demo";

export interface StorageFlags extends LogOptions {
  dataDir?: string;
  databaseUrl?: string;
  redisUrl?: string;
}

export interface MigrateFlags {
  webRole?: string;
  webPassword?: string;
}

export function migrateFlags(): Option[] {
  return [
    flag("--web-role <name>", "also set up this Postgres login, which cannot change the index, for `serve`"),
    flag("--web-password <password>", "its password"),
  ];
}

export function storageFlags(): Option[] {
  return [
    flag("--config <file>", "a YAML file of these flags, as name: value"),
    flag(
      "--data-dir <dir>",
      `the node's files and the embedded Postgres (default: ${DEFAULT_DATA_DIR}; ${DEMO_DATA_DIR} for the demo)`,
    ),
    flag("--database-url <url>", "use this Postgres instead of the embedded one"),
    flag("--redis-url <url>", "keep the job queue in this Redis instead of in Postgres"),
    flag("--log-level <level>", "the least important messages to print").choices(LOG_LEVELS).default("info"),
    flag("--log-format <format>", "how to print them").choices(LOG_FORMATS).default("text"),
  ];
}
