import type { ENR } from "@chainsafe/enr";
import type { BeaconConfig } from "@lodestar/config";
import type { Slot } from "../../../core/chain/units.ts";
import type { Logger } from "../../../core/log.ts";
import { computeEpochAtSlot } from "../../consensus/slots.ts";
import type { WallClock } from "../wall-clock.ts";
import { Discovery } from "./discovery/discovery.ts";
import type { Witness } from "./discovery/next-fork.ts";
import { gossipOptions } from "./gossip/pubsub.ts";
import { allTopics, type Topic } from "./gossip/topics.ts";
import type { LocalNode } from "./local-node.ts";
import { metrics } from "./metrics.ts";
import { Dialer } from "./peers/dialer.ts";
import { type HandshakeDependencies, Handshakes, type StatusMismatch } from "./peers/handshakes.ts";
import { PeerSet } from "./peers/peer-set.ts";
import { Reputation } from "./peers/reputation.ts";
import { Requests } from "./req-resp/requests.ts";
import { type ChainToServe, serveChain } from "./req-resp/serve-chain.ts";
import type { P2pSettings } from "./settings.ts";
import { ipOf } from "./transport/addresses.ts";
import { createHost, type Host } from "./transport/host.ts";

export type NetworkOptions = Pick<P2pSettings, "listen" | "discovery" | "staticPeers" | "targetPeers">;

export interface NetworkDependencies {
  config: BeaconConfig;
  clock: WallClock;
  local: LocalNode;
  served: ChainToServe & HandshakeDependencies["served"];
  log: Logger;
  /** Called when a peer sends a status that is on our chain. */
  onStatus(): void;
}

/** Room above the target for peers that are yet to be pruned, or that hold columns which we need. */
const SPARE_CONNECTIONS = 32;
/** A head that is older than this is stale. */
const STALE_SLOTS = 2;

/** Our presence on the network: it listens, finds and keeps peers, and answers them. It knows nothing of syncing. */
export class PeerNetwork {
  readonly host: Host;
  readonly topics: ReadonlyMap<string, Topic>;
  readonly reputation: Reputation;
  readonly requests: Requests;
  readonly peers: PeerSet;
  readonly dialer: Dialer;
  discovery: Discovery | null = null;
  readonly #options: NetworkOptions;
  readonly #dependencies: NetworkDependencies;
  readonly #handshakes: Handshakes;

  /** It does not listen until `start`. */
  static async create(options: NetworkOptions, dependencies: NetworkDependencies): Promise<PeerNetwork> {
    const { config, local } = dependencies;
    const [topics, reputation] = [allTopics(config), new Reputation()];
    const host = await createHost({
      privateKey: local.privateKey,
      listen: options.listen,
      maxConnections: options.targetPeers + options.staticPeers.length + SPARE_CONNECTIONS,
      gossip: gossipOptions(config, topics),
      isBarred: (peerId) => reputation.standingOf(peerId.toString()) !== "good",
    });
    return new PeerNetwork(options, dependencies, { host, topics, reputation });
  }

  private constructor(
    options: NetworkOptions,
    dependencies: NetworkDependencies,
    { host, topics, reputation }: Pick<PeerNetwork, "host" | "topics" | "reputation">,
  ) {
    const { config, clock, local, log } = dependencies;
    this.#options = options;
    this.#dependencies = dependencies;
    this.host = host;
    this.topics = topics;
    this.reputation = reputation;
    this.requests = new Requests(config);
    const { requests } = this;
    this.peers = new PeerSet({
      host,
      reputation,
      requests,
      log,
      onJoin: (peer) => void this.#handshakes.greet(peer),
      isStatic: (peer) => this.dialer.isStatic(peer),
    });
    const { peers } = this;
    this.#handshakes = new Handshakes({ ...dependencies, peers, requests });
    const neededColumns = () =>
      computeEpochAtSlot(clock.slot) + 1 >= config.FULU_FORK_EPOCH ? local.sampledColumns : [];
    this.dialer = new Dialer(options, { host, peers, reputation, log, neededColumns });
  }

  get latestStatusMismatch(): StatusMismatch | null {
    return this.#handshakes.latestStatusMismatch;
  }

  /**
   * Outbound peers found by discovery. Inbound peers are left out, as an attacker can open any number of connections.
   */
  get dialledPeers(): Witness[] {
    return this.peers.ready.flatMap(({ id, connection }) => {
      const [record, ip] = [this.discovery?.recordOf(id), ipOf(connection.remoteAddr)];
      return record && ip && connection.direction === "outbound" ? { ip, record } : [];
    });
  }

  async start(remembered: readonly ENR[] = []): Promise<void> {
    const { host, dialer } = this;
    const { discovery, listen } = this.#options;
    const server = { host, log: this.#dependencies.log, peerOf: this.peers.peerOf.bind(this.peers) };
    await this.#handshakes.serve(server);
    await serveChain(this.#dependencies.served, server);
    await host.start();
    this.discovery =
      discovery && new Discovery({ ...discovery, listen, remembered }, { ...this.#dependencies, host, dialer });
  }

  /** Call it a few times a second. */
  tend(headSlot: Slot): void {
    this.dialer.tend(headSlot + 1);
    this.#handshakes.refresh({ isHeadStale: this.#dependencies.clock.slot - headSlot > STALE_SLOTS });
    this.discovery?.refreshRecord();
    for (const direction of ["inbound", "outbound"]) {
      metrics.peers.set(
        { direction },
        this.peers.ready.filter(({ connection }) => connection.direction === direction).length,
      );
    }
  }

  async leave(): Promise<void> {
    await Promise.all(this.peers.all.map((peer) => this.peers.disconnect(peer, "shutdown", "we are stopping")));
    await this.host.stop();
  }
}
