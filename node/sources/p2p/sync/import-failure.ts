import type { BlockError, BlockFault } from "../../../chain/block-error.ts";
import type { EnvelopeError } from "../../../chain/envelope-error.ts";
import type { EnvelopeCopy } from "../availability/availability.ts";
import { hasLostAccessList } from "../availability/final-payloads.ts";
import { DisputedBlock } from "./disputes.ts";

/** Whose fault a failed import is, and whether to try again. An error that is no BlockError is our own. */
export type ImportFailure =
  /** The block itself is bad, and so is every peer that claims it. */
  | "invalid"
  /** The bytes that one peer served are bad, and another may have good ones. */
  | "bad_copy"
  /** The execution engine rejects the payload, but an honest optimistic peer could have forwarded the block. */
  | "blameless"
  /** The block is bad by our rules, which may be older than the peer's. */
  | "disputed"
  /** The parent, or its envelope, has to come first. */
  | "unknown_parent";

export function classifyFailure(error: BlockError): ImportFailure {
  if (error instanceof DisputedBlock) return "disputed";
  switch (error.fault.code) {
    case "unknown_parent":
    case "unknown_parent_payload":
      return "unknown_parent";
    case "bad_proposer_signature":
      return "bad_copy";
    case "invalid_payload":
      return "blameless";
    case "before_finality":
    case "not_after_parent":
    case "too_far_after_parent":
    case "bad_signature":
    case "bad_state_root":
    case "invalid_transition":
      return "invalid";
  }
}

/** No root commits to an envelope, so only the peer that served this copy can be penalised. */
export function penalizeForEnvelope(copy: EnvelopeCopy, { fault, message }: EnvelopeError): void {
  const { from, via } = copy;
  if (hasLostAccessList(copy)) return;
  // A gossiped envelope passed every check that its sender had to make, so any other fault is its builder's.
  if (isServersFault(fault.code) && via === "request") from.penalize("severe", message);
}

function isServersFault(code: EnvelopeError["fault"]["code"]): boolean {
  switch (code) {
    case "bad_signature":
    case "mismatch":
      return true;
    case "unknown_block":
    case "invalid_payload":
      return false;
  }
}

/**
 * The penalty for an invalid block. Conflicting with finality costs less, as the branch may have been viable before.
 */
export function penaltyFor({ code }: BlockFault): "severe" | "fatal" {
  return code === "before_finality" ? "severe" : "fatal";
}
