import { InvalidArgumentError, Option } from "commander";
import { LOG_FORMATS, LOG_LEVELS, type LogOptions } from "../../core/log.ts";
import { KNOWN_NETWORKS, type NetworkFlags } from "../../node/config/networks.ts";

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

export interface SourceFlags extends NetworkFlags {
  beaconApi?: string[];
  checkpointSyncUrl?: string;
  /** In seconds. */
  checkpointSyncUrlTimeout: number;
  checkpointState?: string;
  checkpointBlock?: string;
  wssCheckpoint?: string;
}

export interface HistoryFlags {
  genesisBackfill?: boolean;
  disableBackfillRateLimiting?: boolean;
  reconstructHistoricStates?: boolean;
  historicState?: string;
  retainDays?: number;
}

export interface EngineFlags {
  executionEndpoint?: string;
  executionJwt?: string;
}

export interface ImportFlags extends NetworkFlags {
  replayers?: number;
}

/** Every flag is also an environment variable. */
function flag(syntax: string, description: string): Option {
  const option = new Option(syntax, description);
  return option.env(`SLOTWATCH_${option.name().toUpperCase().replaceAll("-", "_")}`);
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

export function httpFlags(): Option[] {
  return [
    flag("--host <address>", "where the explorer and the APIs listen").default("127.0.0.1"),
    flag("--port <port>", "their port; 0 picks a free one").argParser(wholeNumber(0, 65_535)).default(5059),
  ];
}

export function networkFlags(): Option[] {
  return [
    flag("--network <name>", `a known network: ${[...KNOWN_NETWORKS.keys()].join(", ")}`),
    flag("--testnet-dir <dir>", "any other network: a folder with config.yaml and genesis.ssz"),
  ];
}

export function sourceFlags(): Option[] {
  return [
    ...networkFlags(),
    flag("--beacon-api <url>", "take blocks from this beacon node; repeat it for failover").argParser(appendUrls),
    flag("--checkpoint-sync-url <url>", "start an empty data directory from this server's finalized state"),
    flag("--checkpoint-sync-url-timeout <seconds>", "how long the download of a state may take")
      .argParser(wholeNumber(1, 86_400))
      .default(180),
    flag("--checkpoint-state <file>", "start an empty data directory from this finalized state"),
    flag("--checkpoint-block <file>", "that state's block, to check it against"),
    flag("--wss-checkpoint <root:epoch>", "refuse a chain that does not have this checkpoint"),
  ];
}

export function historyFlags(): Option[] {
  return [
    flag("--genesis-backfill", "backfill blocks to genesis, and not only about five months"),
    flag("--disable-backfill-rate-limiting", "backfill as fast as the beacon node answers"),
    flag("--reconstruct-historic-states", "replay backfilled blocks from genesis, which gives them rewards"),
    flag("--historic-state <file>", "replay from this state instead of from genesis"),
    flag("--retain-days <days>", "drop older per-epoch detail, and keep its daily totals").argParser(
      wholeNumber(1, 100_000),
    ),
  ];
}

export function engineFlags(): Option[] {
  return [
    flag("--execution-endpoint <url>", "have this execution engine check payloads, through the Engine API"),
    flag("--execution-jwt <file>", "the engine's JWT secret, in hex"),
  ];
}

export function importFlags(): Option[] {
  return [
    ...networkFlags(),
    flag(
      "--replayers <count>",
      "eras to replay side by side on this machine (default: as cores and memory allow)",
    ).argParser(wholeNumber(0, 256)),
  ];
}

/** Splits only where another URL starts or the list ends, because a password may hold a comma. */
function appendUrls(text: string, earlier: string[] = []): string[] {
  const urls = text.split(/,[\s,]*(?=\w+:\/\/|$)/).map((url) => url.trim());
  return [...earlier, ...urls.filter(Boolean)];
}

function wholeNumber(min: number, max: number): (text: string) => number {
  return (text) => {
    if (!/^\d+$/.test(text.trim()) || Number(text) < min || Number(text) > max) {
      throw new InvalidArgumentError(`It must be a whole number from ${min} to ${max}.`);
    }
    return Number(text);
  };
}
