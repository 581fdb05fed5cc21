import { type Hex, toHex } from "../../../../core/bytes.ts";
import type { Slot } from "../../../../core/chain/units.ts";
import type { Chain } from "../../../chain/chain.ts";
import { computeStartSlotAtEpoch } from "../../../consensus/slots.ts";
import type { Peer, PeerStatus } from "../peers/peer.ts";

/** A block to reach, and the peers that have the chain up to it. */
export interface SyncTarget<Root = Hex | null> {
  /** Null where we stop short of the block, at a fork that we cannot verify. */
  root: Root;
  /** The block's slot, or a later one. */
  slot: Slot;
  /** The peers whose status names this root. */
  claimers: Peer[];
  /** The peers that can serve the range. Called for each batch, so that new peers can join a long sync. */
  servers(): Peer[];
}

type Known = Pick<Chain, "getBlock" | "finalizedSlot">;

/**
 * The lowest finalized checkpoint that a peer has and we lack. Every peer that is final at least that far can serve
 * it, and a peer cannot draw us away from the others by claiming more than they do.
 */
export function finalizedTarget(chain: Known, peers: () => Peer[]): SyncTarget<Hex> | null {
  const finalized = ({ finalizedRoot, finalizedEpoch }: PeerStatus) => ({
    root: toHex(finalizedRoot),
    slot: computeStartSlotAtEpoch(finalizedEpoch),
  });
  const [lowest] = claims(chain, peers(), finalized).sort(
    (a, b) => a.slot - b.slot || b.claimers.length - a.claimers.length,
  );
  if (!lowest) return null;
  return { ...lowest, servers: () => peers().filter(({ status }) => status && finalized(status).slot >= lowest.slot) };
}

/** The heads that we lack, the one that most peers have first. Only those peers are known to have its chain. */
export function headTargets(chain: Known, peers: Peer[]): SyncTarget<Hex>[] {
  return claims(chain, peers, ({ headRoot, headSlot }) => ({ root: toHex(headRoot), slot: headSlot }))
    .sort((a, b) => b.claimers.length - a.claimers.length)
    .map((claim) => ({ ...claim, servers: () => claim.claimers }));
}

function claims(chain: Known, peers: Peer[], read: (status: PeerStatus) => { root: Hex; slot: Slot }) {
  const found = new Map<string, Omit<SyncTarget<Hex>, "servers">>();
  for (const peer of peers) {
    const claim = peer.status && read(peer.status);
    if (!claim || claim.slot <= chain.finalizedSlot || chain.getBlock(claim.root)) continue;
    const key = `${claim.slot}:${claim.root}`;
    found.set(key, { ...claim, claimers: [...(found.get(key)?.claimers ?? []), peer] });
  }
  return [...found.values()];
}
