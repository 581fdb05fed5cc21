import type { EnvelopeInput } from "../../../encoding/envelope.ts";
import { ServerFault } from "./fault.ts";

/** An unrecognized error must recur for this long, and this many times, before an envelope counts as lost. */
const LOST_AFTER = { ms: 30_000, faults: 3 };

/**
 * Tells a beacon node that has lost an old envelope from a transient failure. A lost envelope is not requested again.
 */
export class LostEnvelopes {
  #faults = 0;
  #since = 0;

  /** The node has served a valid envelope, or has answered that it has none. */
  noteAnswer(): void {
    this.#faults = 0;
  }

  /** Counts the fault, and returns whether to treat the envelope as lost. */
  isLoss(fault: ServerFault): boolean {
    if (fault.kind === "missing") return true;
    // These statuses, like no response at all, concern the node or its gateway and not the envelope.
    if (fault.hasStatus(401, 403, 408, 425, 429, 502, 503, 504)) return false;
    if (fault.isRefusal) return true;
    if (fault.status === null && fault.kind !== "invalid") return false;
    if (this.#faults++ === 0) this.#since = Date.now();
    return this.#faults >= LOST_AFTER.faults && Date.now() - this.#since >= LOST_AFTER.ms;
  }
}

/** For an envelope that fails verification. Prysm 7.1.6 serves an old one without the access list that was signed. */
export function blameForEnvelope({ signed }: EnvelopeInput, reason: string): ServerFault {
  if (signed.message.payload.blockAccessList.length > 0) {
    return new ServerFault("invalid", `served an invalid envelope: ${reason}`);
  }
  const message = "serves an envelope without its access list, which its execution client has pruned";
  return new ServerFault("missing", message, { summary: message });
}
