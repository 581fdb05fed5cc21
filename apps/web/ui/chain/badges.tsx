import type { ValidatorStatus } from "@core/chain/validator-status.ts";
import { capitalize, STATUS_LABELS } from "../../format/labels.ts";
import type { EpochSummary } from "../../server/api/epochs/summaries.ts";
import type { SlotStatus } from "../../server/api/slots/summaries.ts";
import { Badge, type Tone } from "../badge.tsx";

const SLOT_TONES: Record<SlotStatus, Tone> = { proposed: "good", missed: "bad", orphaned: "caution" };

export function SlotBadge({ status }: { status: SlotStatus }) {
  return <Badge tone={SLOT_TONES[status]}>{capitalize(status)}</Badge>;
}

export function FinalityBadge({ finality }: { finality: EpochSummary["finality"] }) {
  return <Badge tone={finality === "finalized" ? "good" : "plain"}>{capitalize(finality)}</Badge>;
}

const VALIDATOR_TONES: Record<ValidatorStatus, Tone> = {
  pending_initialized: "caution",
  pending_queued: "caution",
  active_ongoing: "good",
  active_exiting: "caution",
  active_slashed: "bad",
  exited_unslashed: "plain",
  exited_slashed: "bad",
  withdrawal_possible: "plain",
  withdrawal_done: "plain",
};

export function ValidatorBadge({ status }: { status: ValidatorStatus }) {
  return <Badge tone={VALIDATOR_TONES[status]}>{STATUS_LABELS[status]}</Badge>;
}
