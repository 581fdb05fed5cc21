import { setMaxListeners } from "node:events";
import type { Connection } from "@libp2p/interface";
import type { phase0 } from "@lodestar/types";
import type { Slot } from "../../../../core/chain/units.ts";
import { computeStartSlotAtEpoch } from "../../../consensus/slots.ts";
import { Allowance } from "../req-resp/allowance.ts";
import { TokenBucket, Turnstile } from "../req-resp/limits.ts";
import { MAX_CONCURRENT_REQUESTS, type Method } from "../req-resp/protocols.ts";
import type { Penalty } from "./reputation.ts";

/** Of any version. */
export type PeerStatus = phase0.Status & { earliestAvailableSlot?: Slot };
export type PeerMetadata = phase0.Metadata & { custodyGroupCount?: number };

export interface Judge {
  penalize(peer: Peer, penalty: Penalty, reason: string): void;
  reward(peer: Peer): void;
}

class MethodLimits {
  readonly turnstile = new Turnstile(MAX_CONCURRENT_REQUESTS);
  readonly requestTokens = new TokenBucket();
  readonly responseTokens = new TokenBucket();
  openResponses = 0;
}

/** A peer for as long as it stays connected. */
export class Peer {
  readonly id: string;
  readonly connectedAt = Date.now();
  /** Two nodes that dial each other at once have a second one, which takes over if this one closes. */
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
  /** Ours, sent or waiting. */
  openRequests = 0;
  readonly wastedGossip = new TokenBucket();
  readonly #judge: Judge;
  readonly #limits = new Map<Method, MethodLimits>();
  readonly #gone = new AbortController();

  constructor(connection: Connection, judge: Judge) {
    this.id = connection.remotePeer.toString();
    this.connection = connection;
    this.#judge = judge;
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

  /** It counts after a disconnect too, so that leaving is no way out. */
  penalize(penalty: Penalty, reason: string): void {
    this.#judge.penalize(this, penalty, reason);
  }

  reward(): void {
    this.#judge.reward(this);
  }

  markGone(): void {
    this.#gone.abort(new Error("the peer has disconnected"));
  }
}

/**
 * The connected one with the fewest requests open, counting one more for each second that its allowance would make us
 * wait. Ties are drawn by lot, which spreads the load.
 */
export function leastBusy(peers: Iterable<Peer>): Peer | undefined {
  const ranked = [...peers].flatMap((peer) =>
    peer.isConnected ? [{ peer, load: peer.openRequests + peer.allowance.waitMs / 1000 + Math.random() }] : [],
  );
  return ranked.sort((a, b) => a.load - b.load)[0]?.peer;
}
