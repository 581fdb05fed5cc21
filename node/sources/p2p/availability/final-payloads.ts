import type { Slot } from "../../../../core/chain/units.ts";
import type { Peer } from "../peers/peer.ts";
import type { EnvelopeCopy } from "./availability.ts";

/*
 * Clients lose the envelopes of final blocks. Caplin prunes them about three epochs after finality, and Prysm rebuilds
 * them from its execution client, which drops old access lists. No balance depends on an envelope.
 */

/**
 * Whether most peers past this slot have finalized it, which lets us go on without its envelope. A majority is needed
 * so that one peer's false claim cannot make us accept a withheld payload.
 */
export function isFinalForMost(peers: readonly Peer[], slot: Slot): boolean {
  const past = peers.filter(({ status }) => status && status.headSlot > slot);
  return 2 * past.filter((peer) => peer.hasFinalized(slot)).length > past.length;
}

/** Prysm up to 7.1.6 serves an old envelope without its block access list, so the signature no longer verifies. */
export function hasLostAccessList({ input, from }: EnvelopeCopy): boolean {
  return input.signed.message.payload.blockAccessList.length === 0 && from.hasFinalized(input.slot);
}
