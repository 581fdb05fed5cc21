import type { Hex } from "../../bytes.ts";
import type { Epoch, Slot, ValidatorIndex } from "../../chain/units.ts";

export const ALERT_KINDS = [
  "slashed",
  "offline",
  "online",
  "proposal_missed",
  "proposal_made",
  "proposal_upcoming",
  "sync_committee_upcoming",
  "sync_participation_low",
  "efficiency_low",
  "exit",
  "withdrawal_request",
  "consolidation_request",
  "credential_change",
  "not_finalizing",
  "finalizing",
  "index_stalled",
  "index_resumed",
] as const;
export type AlertKind = (typeof ALERT_KINDS)[number];

/** One thing that happened. It is sent to webhooks unchanged, hence the snake_case names. */
export type AlertEvent = {
  kind: AlertKind;
  /** The slot at which it became known. For a result of an epoch transition, the first slot of the next epoch. */
  slot: Slot;
  validator?: ValidatorIndex;
  group?: string;
  block_root?: Hex;
  /** The slot of an upcoming proposal. */
  duty_slot?: Slot;
  /** When missing or voting began, when a sync committee starts, or the last one finalized. */
  epoch?: Epoch;
  /** In gwei. */
  amount?: string;
  address?: Hex;
  /** Whether a request took effect. Anyone can send one. */
  accepted?: boolean;
  percent?: number;
};
