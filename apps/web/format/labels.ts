import type { ValidatorStatus } from "../../../core/chain/validator-status.ts";
import type { EntryKind } from "../../../core/ledger/entry.ts";
import type { MissCause } from "../../../core/ledger/miss.ts";

export const ENTRY_LABELS: Record<EntryKind, string> = {
  attestation_source: "Source vote",
  attestation_target: "Target vote",
  attestation_head: "Head vote",
  inactivity: "Inactivity penalty",
  inclusion_delay: "Inclusion speed",
  phase0_proposer: "Proposal: votes (phase0)",
  proposal_attestations: "Proposal: votes",
  proposal_sync: "Proposal: sync aggregate",
  proposal_slashings: "Proposal: slashings",
  sync_committee: "Sync committee",
  slashing_penalty: "Slashing penalty",
  correlation_penalty: "Correlation penalty",
  deposit: "Deposit",
  withdrawal: "Withdrawal",
  consolidation: "Consolidation",
  queued_excess: "Moved to the deposit queue",
  unexplained: "Unexplained",
};

export const CAUSE_LABELS: Record<MissCause, string> = {
  not_included: "No vote included",
  wrong_target: "Wrong target",
  wrong_head: "Wrong head",
  late: "Late",
  next_block_missed: "Next block missed",
  leak: "Inactivity leak",
  slashed: "Slashed",
  sync_missed: "Sync duty missed",
  unknown: "Cause not indexed",
};

export const STATUS_LABELS: Record<ValidatorStatus, string> = {
  pending_initialized: "Deposited",
  pending_queued: "Queued",
  active_ongoing: "Active",
  active_exiting: "Exiting",
  active_slashed: "Slashed, exiting",
  exited_unslashed: "Exited",
  exited_slashed: "Slashed, exited",
  withdrawal_possible: "Withdrawable",
  withdrawal_done: "Withdrawn",
};

const CREDENTIAL_LABELS: Record<string, string> = {
  "0x00": "BLS key",
  "0x01": "Execution address",
  "0x02": "Compounding",
};

export function credentialsLabel(withdrawalCredentials: string): string {
  return CREDENTIAL_LABELS[withdrawalCredentials.slice(0, 4)] ?? "Unknown prefix";
}

export function capitalize(word: string): string {
  return word.charAt(0).toUpperCase() + word.slice(1);
}

/** Stands in place of a share of the ideal that is below zero. */
export const NET_LOSS = "Net loss";
