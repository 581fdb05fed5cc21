import type { Hex } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";

/** An envelope is looked up by its block's root, not its own, so after any of these faults another copy may be valid. */
export type EnvelopeFault =
  | { code: "unknown_block"; root: Hex }
  | { code: "bad_signature" }
  /** It is not what its block's bid, or the state after that block, calls for. */
  | { code: "mismatch"; field: string }
  /** The execution engine found this payload invalid, or that of the block at `invalidSlot` before it. */
  | { code: "invalid_payload"; invalidSlot: Slot; reason: string };

/** An envelope that cannot be imported. Nothing of it has been kept. */
export class EnvelopeError extends Error {
  readonly fault: EnvelopeFault;

  constructor(slot: Slot, fault: EnvelopeFault) {
    super(`the envelope for slot ${slot} ${describeFault(fault)}`);
    this.fault = fault;
  }
}

function describeFault(fault: EnvelopeFault): string {
  switch (fault.code) {
    case "unknown_block":
      return `belongs to an unknown block, ${fault.root}`;
    case "bad_signature":
      return "has a bad builder signature: it is damaged, forged or from another network";
    case "mismatch":
      return `does not go with its block: it differs in its ${fault.field}`;
    case "invalid_payload":
      return `rests on the payload of slot ${fault.invalidSlot}, which the execution engine holds invalid (${fault.reason})`;
  }
}
