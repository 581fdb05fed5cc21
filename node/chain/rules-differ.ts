import { UserError } from "../../core/errors.ts";
import type { BlockFault } from "./block-error.ts";

/** The consensus spec whose Gloas the pinned Lodestar implements. It changes with the library. */
export const GLOAS_SPEC_VERSION = "v1.7.0-alpha.13";

export const LIKELY_CAUSE = `The likely cause is that this version of slotwatch has Gloas as of spec ${GLOAS_SPEC_VERSION}, and later rules differ slightly.`;

/** A Gloas block that the network takes, or that its rightful proposer signed, fails our verification. */
export class RulesDiffer extends UserError {
  constructor(problem: string) {
    super(`Importing has stopped: ${problem}. ${LIKELY_CAUSE} What came before is still served. Upgrade to go on.`);
  }
}

/** Whether a block with a good proposer signature could have this fault, and be valid by other rules. */
export function mayBeOtherRules({ code }: BlockFault): boolean {
  return code === "bad_state_root" || code === "invalid_transition" || code === "bad_signature";
}
