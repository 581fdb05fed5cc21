import { setTimeout as sleep } from "node:timers/promises";
import type { Connection } from "@libp2p/interface";
import type { Logger } from "../../../../core/log.ts";
import { metrics } from "../metrics.ts";
import type { Requests } from "../req-resp/requests.ts";
import type { Host } from "../transport/host.ts";
import { Peer, type PeerScorer } from "./peer.ts";
import { PENALTY_POINTS, type Penalty, type Reputation } from "./reputation.ts";

/** The first three are the spec's. The others are what the clients have agreed on. */
const GOODBYE = { shutdown: 1n, irrelevant: 2n, fault: 3n, tooManyPeers: 129n, badScore: 250n, banned: 251n };
const GOODBYE_MS = 1000;
const REWARD_POINTS = 0.1;

export interface PeerSetDependencies {
  host: Host;
  reputation: Reputation;
  requests: Requests;
  log: Logger;
  onJoin(peer: Peer): void;
  /** Whether the peer is one of --libp2p-addresses. Disconnecting such a peer is logged as a warning. */
  isStatic(peer: Peer): boolean;
}

/** The connected peers, and the one place where a peer is scored or sent away. */
export class PeerSet implements PeerScorer {
  readonly #dependencies: PeerSetDependencies;
  readonly #peers = new Map<string, Peer>();
  readonly #leaving = new WeakSet<Peer>();

  constructor(dependencies: PeerSetDependencies) {
    const { host } = dependencies;
    this.#dependencies = dependencies;
    host.addEventListener("connection:open", ({ detail }) => this.peerOf(detail));
    host.addEventListener("connection:close", ({ detail }) => this.#onClose(detail));
    host.addEventListener("peer:identify", ({ detail }) => {
      const peer = this.get(detail.peerId.toString());
      // Sanitized, as the peer chooses this text and it goes into logs and tables.
      if (peer) peer.agent = detail.agentVersion?.replace(/[^\x20-\x7e]/g, "?").slice(0, 100) ?? null;
      peer?.identified.resolve();
    });
  }

  get all(): Peer[] {
    return [...this.#peers.values()].filter((peer) => !this.#leaving.has(peer));
  }

  /** The peers that have completed the handshake with a status on our chain. */
  get ready(): Peer[] {
    return this.all.filter(({ status, isGreeted }) => status && isGreeted);
  }

  get(id: string): Peer | null {
    const peer = this.#peers.get(id);
    return peer && !this.#leaving.has(peer) ? peer : null;
  }

  /** Gets or creates a connection's peer. A stream can arrive before `connection:open`, so both call this. */
  peerOf(connection: Connection): Peer | null {
    const id = connection.remotePeer.toString();
    if (this.#peers.has(id) || connection.status !== "open") return this.get(id);
    const peer = new Peer(connection, this);
    this.#peers.set(id, peer);
    this.#dependencies.log.debug(`peer ${id} is connected, ${connection.direction}`);
    this.#dependencies.onJoin(peer);
    return this.get(id);
  }

  penalize({ id }: Peer, penalty: Penalty, reason: string): void {
    const { reputation, log } = this.#dependencies;
    metrics.penalties.inc({ penalty });
    log.debug(`${penalty} penalty for peer ${id}: ${reason}`);
    const standing = reputation.adjust(id, -PENALTY_POINTS[penalty]);
    const peer = this.get(id);
    if (peer && standing !== "good") void this.disconnect(peer, standing === "banned" ? "banned" : "badScore", reason);
  }

  reward({ id }: Peer): void {
    this.#dependencies.reputation.adjust(id, REWARD_POINTS);
  }

  /** Says goodbye, hangs up, and keeps the peer away for a while. It never rejects. */
  async disconnect(peer: Peer, why: keyof typeof GOODBYE, reason: string): Promise<void> {
    const { host, reputation, requests, log, isStatic } = this.#dependencies;
    if (this.#leaving.has(peer) || !peer.isConnected) return;
    this.#leaving.add(peer);
    reputation.sendAway(peer.id);
    const level = isStatic(peer) && why !== "shutdown" ? "warn" : "debug";
    log[level](`${why === "banned" ? "banning" : "disconnecting"} peer ${peer.id}: ${reason}`);
    await Promise.race([requests.number(peer, "goodbye", GOODBYE[why]).catch(() => {}), sleep(GOODBYE_MS)]);
    peer.markGone();
    for (const connection of host.getConnections(peer.connection.remotePeer)) connection.abort(new Error(reason));
  }

  #onClose(connection: Connection): void {
    const { host, log } = this.#dependencies;
    const peer = this.#peers.get(connection.remotePeer.toString());
    if (peer?.connection !== connection) return;
    const other = host.getConnections(connection.remotePeer).find(({ status }) => status === "open");
    if (other && other !== connection) {
      peer.connection = other;
      return;
    }
    peer.markGone();
    this.#peers.delete(peer.id);
    log.debug(`peer ${peer.id} is gone`);
  }
}
