import type { Gwei, Slot, ValidatorIndex } from "../chain/units.ts";

export const INCOME_KINDS = [
  "attestation_source",
  "attestation_target",
  "attestation_head",
  "inactivity",
  "inclusion_delay",
  "phase0_proposer",
  "proposal_attestations",
  "proposal_sync",
  "proposal_slashings",
  "sync_committee",
  "slashing_penalty",
  "correlation_penalty",
] as const;

export const CAPITAL_KINDS = ["deposit", "withdrawal", "consolidation", "queued_excess"] as const;

export const ENTRY_KINDS = [...INCOME_KINDS, ...CAPITAL_KINDS, "unexplained"] as const;
export type EntryKind = (typeof ENTRY_KINDS)[number];

export type EntryClass = "income" | "capital" | "unexplained";

const CAPITAL = new Set<EntryKind>(CAPITAL_KINDS);

export function entryClass(kind: EntryKind): EntryClass {
  if (kind === "unexplained") return kind;
  return CAPITAL.has(kind) ? "capital" : "income";
}

/** One change of one balance. */
export interface Movement {
  validator: ValidatorIndex;
  kind: EntryKind;
  amount: Gwei;
}

export interface Entry extends Movement {
  slot: Slot;
  /** Made by the epoch transition that follows `slot`, not by the slot's block. */
  atEpochEnd: boolean;
  /** What flawless work would have earned in its place. Zero for anything but income. */
  ideal: Gwei;
}

/**
 * Whether an entry is not yet included in its epoch's opening balances. Those of an anchor state may date from mid-
 * epoch.
 */
export function isSince({ slot, atEpochEnd }: Entry, openingSlot: Slot): boolean {
  return atEpochEnd || slot >= openingSlot;
}

/**
 * The ideal amount of an entry that is not for an attestation or a sync duty: what it paid for a proposal, otherwise
 * zero.
 */
export function idealOf({ kind, amount }: Movement): Gwei {
  return kind.startsWith("proposal_") || kind === "phase0_proposer" ? amount : 0;
}
