import { setMaxListeners } from "node:events";
import type { Connection } from "@libp2p/interface";
import type { phase0 } from "@lodestar/types";
import type { Slot } from "../../../../core/chain/units.ts";
import { computeStartSlotAtEpoch } from "../../../consensus/slots.ts";
import { Allowance } from "../req-resp/allowance.ts";
import { Semaphore, TokenBucket } from "../req-resp/limits.ts";
import { MAX_CONCURRENT_REQUESTS, type Method } from "../req-resp/protocols.ts";
import type { Penalty } from "./reputation.ts";

/** A Status message of any version. */
export type PeerStatus = phase0.Status & { earliestAvailableSlot?: Slot };
export type PeerMetadata = phase0.Metadata & { custodyGroupCount?: number };

export interface PeerScorer {
  penalize(peer: Peer, penalty: Penalty, reason: string): void;
  reward(peer: Peer): void;
}

class MethodLimits {
  readonly semaphore = new Semaphore(MAX_CONCURRENT_REQUESTS);
  readonly requestTokens = new TokenBucket();
  readonly responseTokens = new TokenBucket();
  openResponses = 0;
}

/** A peer for as long as it stays connected. */
export class Peer {
  readonly id: string;
  readonly connectedAt = Date.now();
  /** If both sides dialled at once there is a second connection, which replaces this one if it closes. */
  connection: Connection;
  agent: string | null = null;
  /** Resolved once identify has answered, which not every peer does. */
  readonly identified = Promise.withResolvers<void>();
  readonly allowance = new Allowance(this);
  /** Null until it has shown that it is on our chain. */
  status: PeerStatus | null = null;
  /** The first exchange of status and metadata is over. */
  isGreeted = false;
  metadata: PeerMetadata | null = null;
  columns: ReadonlySet<number> = new Set();
  /** How many of our requests to this peer are in flight or queued. */
  openRequests = 0;
  readonly wastedGossip = new TokenBucket();
  readonly #scorer: PeerScorer;
  readonly #limits = new Map<Method, MethodLimits>();
  readonly #gone = new AbortController();

  constructor(connection: Connection, scorer: PeerScorer) {
    this.id = connection.remotePeer.toString();
    this.connection = connection;
    this.#scorer = scorer;
    setMaxListeners(0, this.#gone.signal);
  }

  /** Aborted at the disconnect. */
  get signal(): AbortSignal {
    return this.#gone.signal;
  }

  get isConnected(): boolean {
    return !this.signal.aborted;
  }

  /** Whether it says that it has the chain from this slot on. */
  reachesBackTo(slot: Slot): boolean {
    return (this.status?.earliestAvailableSlot ?? 0) <= slot;
  }

  /** Whether it says that its finalized checkpoint is after this slot. */
  hasFinalized(slot: Slot): boolean {
    return slot < computeStartSlotAtEpoch(this.status?.finalizedEpoch ?? 0);
  }

  limitsOf(method: Method): MethodLimits {
    const limits = this.#limits.get(method) ?? new MethodLimits();
    this.#limits.set(method, limits);
    return limits;
  }

  /** Applies after a disconnect too, so that a peer cannot escape a penalty by leaving. */
  penalize(penalty: Penalty, reason: string): void {
    this.#scorer.penalize(this, penalty, reason);
  }

  reward(): void {
    this.#scorer.reward(this);
  }

  markGone(): void {
    this.#gone.abort(new Error("the peer has disconnected"));
  }
}

/**
 * The connected peer with the fewest open requests, counting one more for each second that its rate limit would make us
 * wait. Ties are broken at random, which spreads the load.
 */
export function leastBusy(peers: Iterable<Peer>): Peer | undefined {
  const ranked = [...peers].flatMap((peer) =>
    peer.isConnected ? [{ peer, load: peer.openRequests + peer.allowance.waitMs / 1000 + Math.random() }] : [],
  );
  return ranked.sort((a, b) => a.load - b.load)[0]?.peer;
}
