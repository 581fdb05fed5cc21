import { type Multiaddr, multiaddr } from "@multiformats/multiaddr";
import type { Slot } from "../../../../core/chain/units.ts";
import { describeError } from "../../../../core/errors.ts";
import type { Logger } from "../../../../core/log.ts";
import type { Host } from "../transport/host.ts";
import type { Peer } from "./peer.ts";
import type { PeerSet } from "./peer-set.ts";
import type { Reputation } from "./reputation.ts";

/** A node that discovery has found. */
export interface Candidate {
  id: string;
  /** The best first. */
  addresses: Multiaddr[];
  columns: number[];
}

export interface DialerOptions {
  staticPeers: string[];
  targetPeers: number;
}

export interface DialerDependencies {
  host: Host;
  peers: PeerSet;
  reputation: Reputation;
  log: Logger;
  /** The columns that we sample, or none before Fulu. */
  neededColumns(): readonly number[];
}

interface StaticPeer {
  address: Multiaddr;
  /** Known from the address, or else from the first connection. */
  id: string | undefined;
  /** Dials since the peer last stayed connected. A peer that accepts and then disconnects is backed off too. */
  dials: number;
  dialAt: number;
}

const MAX_CANDIDATES = 256;
const MAX_DIALS = 16;
const DIAL_MS = 5000;
const REDIAL_MS = { first: 1000, longest: 30_000, discovered: 120_000 };
/** A new peer is not pruned before it could say what it has. */
const GRACE_MS = 5000;

/** Keeps the peer count at the target, including the static peers and a custodian of each column that we sample. */
export class Dialer {
  readonly #targetPeers: number;
  readonly #dependencies: DialerDependencies;
  readonly #static: StaticPeer[];
  readonly #candidates = new Map<string, Candidate>();
  readonly #dialing = new Set<string>();
  readonly #triedAt = new Map<string, number>();
  #nextSlot: Slot = 0;

  constructor({ staticPeers, targetPeers }: DialerOptions, dependencies: DialerDependencies) {
    this.#targetPeers = targetPeers;
    this.#dependencies = dependencies;
    this.#static = staticPeers.map((text) => {
      const address = multiaddr(text);
      return { address, id: address.getComponents().find(({ name }) => name === "p2p")?.value, dials: 0, dialAt: 0 };
    });
  }

  get wantsPeers(): boolean {
    return this.#useful().length < this.#targetPeers || this.uncoveredColumns().length > 0;
  }

  /** The columns that we sample and that no peer has custody of. */
  uncoveredColumns(peers = this.#useful()): number[] {
    return this.#dependencies.neededColumns().filter((column) => !peers.some(({ columns }) => columns.has(column)));
  }

  isStatic(peer: Peer): boolean {
    return this.#static.some(({ id }) => id === peer.id);
  }

  /** Queues a discovered node for dialling. Returns whether it is a new candidate. */
  offer(candidate: Candidate): boolean {
    const { id } = candidate;
    if (!this.#mayDial(id) || this.#triedAt.has(id)) return false;
    const isNew = !this.#candidates.has(id);
    this.#candidates.set(id, candidate);
    const [oldest] = this.#candidates.keys();
    if (oldest && this.#candidates.size > MAX_CANDIDATES) this.#candidates.delete(oldest);
    return isNew;
  }

  /** Dials and prunes peers. `nextSlot` is the first slot that we lack. */
  tend(nextSlot: Slot): void {
    this.#nextSlot = nextSlot;
    for (const [id, time] of this.#triedAt) if (Date.now() - time > REDIAL_MS.discovered) this.#triedAt.delete(id);
    for (const peer of this.#static) {
      const connectedAt = this.#dependencies.peers.get(peer.id ?? "")?.connectedAt ?? Date.now();
      if (Date.now() - connectedAt > GRACE_MS) peer.dials = 0;
      if (peer.dialAt <= Date.now() && this.#mayDial(peer.id)) void this.#dialStatic(peer);
    }

    const uncovered = this.uncoveredColumns();
    for (const candidate of this.#candidates.values()) {
      if (this.#dialing.size >= MAX_DIALS) break;
      const hasRoom = this.#useful().length + this.#dialing.size < this.#targetPeers;
      if (hasRoom || candidate.columns.some((column) => uncovered.includes(column))) void this.#dialFound(candidate);
    }
    this.#prune(uncovered.length);
  }

  /**
   * Peers that hold the blocks after our head. After a long stop the others cannot help, so do not count to the target.
   */
  #useful(): Peer[] {
    return this.#dependencies.peers.all.filter((peer) => peer.reachesBackTo(this.#nextSlot));
  }

  #mayDial(id: string | undefined): boolean {
    const { host, peers, reputation } = this.#dependencies;
    if (!id) return true;
    return (
      id !== host.peerId.toString() && !peers.get(id) && !this.#dialing.has(id) && reputation.standingOf(id) === "good"
    );
  }

  async #dialStatic(peer: StaticPeer): Promise<void> {
    const { host, log } = this.#dependencies;
    peer.dialAt = Number.POSITIVE_INFINITY;
    try {
      peer.id = (await host.dial(peer.address, { signal: AbortSignal.timeout(2 * DIAL_MS) })).remotePeer.toString();
    } catch (error) {
      if (peer.dials === 1) log.warn(`cannot reach ${peer.address}: ${describeError(error)}; trying again`);
    }
    peer.dialAt = Date.now() + Math.min(REDIAL_MS.longest, REDIAL_MS.first * 2 ** peer.dials++);
  }

  async #dialFound({ id, addresses }: Candidate): Promise<void> {
    const { host, log } = this.#dependencies;
    this.#candidates.delete(id);
    if (!this.#mayDial(id)) return;
    this.#triedAt.set(id, Date.now());
    this.#dialing.add(id);
    for (const address of addresses) {
      const failure = await host
        .dial(address, { signal: AbortSignal.timeout(DIAL_MS) })
        .then(() => null, describeError);
      if (failure === null) break;
      log.debug(`cannot reach peer ${id}: ${failure}`);
    }
    this.#dialing.delete(id);
  }

  /** Drops excess peers: first those that lack our next blocks, then by lowest score, with inbound before outbound. */
  #prune(uncoveredCount: number): void {
    const { peers, reputation } = this.#dependencies;
    const use = (peer: Peer) => Number(peer.reachesBackTo(this.#nextSlot));
    const rank = ({ id, connection }: Peer) => reputation.scoreOf(id) + (connection.direction === "outbound" ? 1 : 0);
    for (const peer of peers.all.sort((a, b) => use(a) - use(b) || rank(a) - rank(b))) {
      if (peers.all.length <= this.#targetPeers) return;
      if (Date.now() - peer.connectedAt < GRACE_MS || this.isStatic(peer)) continue;
      if (this.uncoveredColumns(this.#useful().filter((other) => other !== peer)).length > uncoveredCount) continue;
      void peers.disconnect(peer, "tooManyPeers", "we have enough peers");
    }
  }
}
