import { InvalidArgumentError, Option } from "commander";
import { LOG_FORMATS, LOG_LEVELS, type LogOptions } from "../../core/log.ts";

export const DEFAULT_DATA_DIR = "slotwatch-data";
/** The demo keeps out of the default directory, which a real chain is about to want. */
export const DEMO_DATA_DIR = "slotwatch-demo";

export interface StorageFlags extends LogOptions {
  dataDir?: string;
  databaseUrl?: string;
  redisUrl?: string;
}

export interface HttpFlags {
  host: string;
  port: number;
}

/** Every flag is also an environment variable. */
function flag(syntax: string, description: string): Option {
  const option = new Option(syntax, description);
  return option.env(`SLOTWATCH_${option.name().toUpperCase().replaceAll("-", "_")}`);
}

export function storageFlags(): Option[] {
  return [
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

export function httpFlags(): Option[] {
  return [
    flag("--host <address>", "where the explorer and the APIs listen").default("127.0.0.1"),
    flag("--port <port>", "their port; 0 picks a free one").argParser(wholeNumber(65_535)).default(5059),
  ];
}

function wholeNumber(max: number): (text: string) => number {
  return (text) => {
    if (!/^\d+$/.test(text.trim()) || Number(text) > max) {
      throw new InvalidArgumentError(`It must be a whole number from 0 to ${max}.`);
    }
    return Number(text);
  };
}
