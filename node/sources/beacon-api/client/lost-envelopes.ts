import type { EnvelopeInput } from "../../../encoding/envelope.ts";
import { ServerFault } from "./fault.ts";

/** An error that a client is not known for has to last this long before an envelope is given up. */
const LASTING = { ms: 30_000, faults: 3 };

/** Tells a node that has lost an old envelope from one that fails just now. What is given up is not asked for again. */
export class LostEnvelopes {
  #faults = 0;
  #since = 0;

  /** It has served a good envelope, or has said that it has none. */
  noteAnswer(): void {
    this.#faults = 0;
  }

  /** Counts the fault, and says whether to take it for "I have none". */
  isLoss(fault: ServerFault): boolean {
    if (fault.kind === "missing") return true;
    // These, and no answer at all, are about the node or its gateway and not about the envelope.
    if (fault.hasStatus(401, 403, 408, 425, 429, 502, 503, 504)) return false;
    if (fault.isRefusal) return true;
    if (fault.status === null && fault.kind !== "invalid") return false;
    if (this.#faults++ === 0) this.#since = Date.now();
    return this.#faults >= LASTING.faults && Date.now() - this.#since >= LASTING.ms;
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
