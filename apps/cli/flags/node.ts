import type { Option } from "commander";
import { KNOWN_NETWORKS, type NetworkFlags } from "../../../node/config/networks.ts";
import { appendUrls, flag, wholeNumber } from "./flag.ts";
import { type P2pFlags, p2pFlags } from "./p2p.ts";

export interface SourceFlags extends NetworkFlags, P2pFlags {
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
  backfillEpochs?: number;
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

export function networkFlags(): Option[] {
  return [
    flag("--network <name>", `a known network: ${[...KNOWN_NETWORKS.keys()].join(", ")}`),
    flag("--testnet-dir <dir>", "any other network: a folder with config.yaml and genesis.ssz"),
  ];
}

export function sourceFlags(): Option[] {
  return [
    ...networkFlags(),
    flag("--beacon-api <url>", "take blocks from this beacon node, not from peers; repeat it for failover").argParser(
      appendUrls,
    ),
    flag("--checkpoint-sync-url <url>", "start an empty data directory from this server's finalized state"),
    flag("--checkpoint-sync-url-timeout <seconds>", "how long the download of a state may take")
      .argParser(wholeNumber(1, 86_400))
      .default(180),
    flag("--checkpoint-state <file>", "start an empty data directory from this finalized state"),
    flag("--checkpoint-block <file>", "that state's block, to check it against"),
    flag("--wss-checkpoint <root:epoch>", "refuse a chain that does not have this checkpoint"),
    ...p2pFlags(),
  ];
}

export function historyFlags(): Option[] {
  return [
    flag("--genesis-backfill", "backfill blocks to genesis, and not only about five months"),
    flag("--backfill-epochs <epochs>", "backfill only this far behind the head; 0 turns backfill off").argParser(
      wholeNumber(0, 100_000_000),
    ),
    flag("--disable-backfill-rate-limiting", "backfill as fast as blocks are served"),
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
