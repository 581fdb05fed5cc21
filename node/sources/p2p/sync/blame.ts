import type { BlockError, BlockFault } from "../../../chain/block-error.ts";
import type { EnvelopeError } from "../../../chain/envelope-error.ts";
import type { EnvelopeCopy } from "../availability/availability.ts";
import { hasLostAccessList } from "../availability/final-payloads.ts";
import { DisputedBlock } from "./disputes.ts";

/** Whose fault a failed import is, and whether to try again. An error that is no BlockError is our own. */
export type Blame =
  /** The block itself is bad, and so is every peer that claims it. */
  | "invalid"
  /** The bytes that one peer served are bad, and another may have good ones. */
  | "bad_copy"
  /** The block is of no use, but an honest peer that has no engine could have passed it on. */
  | "blameless"
  /** The block is bad by our rules, which may be older than the peer's. */
  | "disputed"
  /** The parent, or its envelope, has to come first. */
  | "unknown_parent";

export function blameFor(error: BlockError): Blame {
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

/** No root covers an envelope, so a fault is only ever held against the peer that served the copy. */
export function blameEnvelope(copy: EnvelopeCopy, { fault, message }: EnvelopeError): void {
  const { from, via } = copy;
  if (hasLostAccessList(copy)) return;
  // One from gossip has passed all the checks that its sender had to make, and the rest is its builder's doing.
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

/** For an invalid block. A branch may have been sound when the peer took it up, and lost to finality since. */
export function penaltyFor({ code }: BlockFault): "severe" | "fatal" {
  return code === "before_finality" ? "severe" : "fatal";
}
