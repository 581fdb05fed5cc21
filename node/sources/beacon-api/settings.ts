import type { Hex } from "../../../core/bytes.ts";
import type { Epoch } from "../../../core/chain/units.ts";
import type { RawConfig } from "../../config/raw-config.ts";

export interface TrustedCheckpoint {
  root: Hex;
  epoch: Epoch;
}

/** Where an empty data directory gets its state. */
export type Start =
  | { type: "files"; statePath: string; blockPath: string | null }
  | { type: "url"; url: string }
  | { type: "genesis"; statePath: string }
  | { type: "finalized" };

/** The flags for following a network, checked. They cross to the node's process as JSON. */
export interface FollowSettings {
  urls: string[];
  /** Of --network. */
  networkName: string | null;
  /** Of --network or --testnet-dir. */
  config: RawConfig | null;
  /** The genesis state of --testnet-dir, if it has one. */
  genesisPath: string | null;
  start: Start;
  stateTimeoutMs: number;
  wssCheckpoint: TrustedCheckpoint | null;
}

/** Thrown when the fork schedule changes. The source is then reopened, as a running chain cannot change its config. */
export class ScheduleChanged extends Error {}
