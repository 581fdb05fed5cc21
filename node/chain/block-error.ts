import type { Hex } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";

export type BlockFault =
  | { code: "unknown_parent"; parentRoot: Hex }
  /** From Gloas on: it builds on its parent's payload, whose envelope has to come first. */
  | { code: "unknown_parent_payload"; parentRoot: Hex }
  | { code: "before_finality"; finalizedSlot: Slot }
  | { code: "not_after_parent"; parentSlot: Slot }
  | { code: "too_far_after_parent"; parentSlot: Slot; limit: number }
  /** The block root does not cover this signature, so another copy of the block may be good. */
  | { code: "bad_proposer_signature" }
  | { code: "bad_signature"; operation: string }
  | { code: "bad_state_root"; claimed: Hex; computed: Hex }
  | { code: "invalid_transition"; reason: string }
  /** The execution engine found this block's payload invalid, or that of the block at `invalidSlot` before it. */
  | { code: "invalid_payload"; invalidSlot: Slot; reason: string };

/** A block that cannot be imported. Nothing of it has been kept. */
export class BlockError extends Error {
  readonly fault: BlockFault;

  constructor(slot: Slot, fault: BlockFault) {
    super(`the block at slot ${slot} ${describeFault(fault)}`);
    this.fault = fault;
  }
}

function describeFault(fault: BlockFault): string {
  switch (fault.code) {
    case "unknown_parent":
      return `has an unknown parent, ${fault.parentRoot}: a block is missing, or this one is from another chain`;
    case "unknown_parent_payload":
      return `builds on the payload of its parent, ${fault.parentRoot}, whose envelope is missing`;
    case "before_finality":
      return `conflicts with the chain that is final up to slot ${fault.finalizedSlot}`;
    case "not_after_parent":
      return `is not later than its parent, at slot ${fault.parentSlot}`;
    case "too_far_after_parent":
      return `is more than the limit of ${fault.limit} slots after its parent, at slot ${fault.parentSlot}`;
    case "bad_proposer_signature":
      return "has a bad proposer signature: it is damaged, forged or from another network";
    case "bad_signature":
      return `has a bad signature on ${fault.operation}`;
    case "bad_state_root":
      return `has a wrong state root: it claims ${fault.claimed}, and the state transition gives ${fault.computed}`;
    case "invalid_payload":
      return `rests on the payload of slot ${fault.invalidSlot}, which the execution engine holds invalid (${fault.reason})`;
    case "invalid_transition":
      return `breaks the state transition's rules: ${fault.reason}`;
  }
}
