import { setTimeout as sleep } from "node:timers/promises";
import type { BeaconConfig } from "@lodestar/config";
import { SLOTS_PER_EPOCH } from "@lodestar/params";
import { ssz } from "@lodestar/types";
import { toHex } from "../../../../core/bytes.ts";
import type { Logger } from "../../../../core/log.ts";
import { computeStartSlotAtEpoch } from "../../../consensus/slots.ts";
import type { WallClock } from "../../wall-clock.ts";
import { custodyColumns } from "../availability/custody.ts";
import { isCurrentDigest } from "../digests.ts";
import type { LocalNode } from "../local-node.ts";
import { orNull } from "../req-resp/client.ts";
import { metadataType, statusType } from "../req-resp/protocols.ts";
import type { Requests } from "../req-resp/requests.ts";
import { type ServerDependencies, serve } from "../req-resp/server.ts";
import type { ServedChain } from "../served-chain.ts";
import { nodeIdOf } from "../transport/identity.ts";
import type { Peer, PeerStatus } from "./peer.ts";
import type { PeerSet } from "./peer-set.ts";

export interface HandshakeDependencies {
  config: BeaconConfig;
  clock: WallClock;
  local: LocalNode;
  served: Pick<ServedChain, "status" | "finalRootAt">;
  peers: PeerSet;
  requests: Requests;
  log: Logger;
  onStatus(): void;
}

/** Why a peer's status rules it out. */
export type StatusMismatch = "fork" | "clock" | "finality";

const IDENTIFY_MS = 2000;
const PING_MS = 20_000;
/** Well within the quota for status. */
const MIN_STATUS_MS = 4000;

/** Status, metadata, ping and goodbye, both ways: what keeps our picture of each peer fresh. */
export class Handshakes {
  /** Why the latest status was refused, or null if it was accepted. It explains why a node has no peers. */
  latestStatusMismatch: StatusMismatch | null = null;
  readonly #dependencies: HandshakeDependencies;
  readonly #askedAt = new WeakMap<Peer, { status: number; ping: number }>();

  constructor(dependencies: HandshakeDependencies) {
    this.#dependencies = dependencies;
  }

  async serve(server: ServerDependencies): Promise<void> {
    const { local, served, log } = this.#dependencies;
    const number = (value: bigint) => [{ ssz: ssz.UintBn64.serialize(value) }];
    await serve<PeerStatus>(
      "status",
      {
        type: statusType,
        respond: (status, peer, version) => {
          // Checked after we respond, so that a peer which we disconnect has our status and can see why.
          setImmediate(() => this.#takeStatus(peer, status));
          return [{ ssz: statusType(version).serialize(served.status()) }];
        },
      },
      server,
    );
    await serve(
      "metadata",
      { respond: (_, __, version) => [{ ssz: metadataType(version).serialize(local.metadata) }] },
      server,
    );
    await serve("ping", { type: () => ssz.phase0.Ping, respond: () => number(local.metadata.seqNumber) }, server);
    await serve(
      "goodbye",
      {
        type: () => ssz.phase0.Goodbye,
        respond: (reason, peer) => {
          log.debug(`peer ${peer.id} says goodbye, for reason ${reason}`);
          setImmediate(() => peer.connection.close().catch(() => {}));
          return number(0n);
        },
      },
      server,
    );
  }

  async greet(peer: Peer): Promise<void> {
    this.#askedAt.set(peer, { status: Date.now(), ping: Date.now() });
    // The peer's agent string, from identify, decides the rate limits that we keep to.
    const identified = Promise.race([peer.identified.promise, sleep(IDENTIFY_MS, undefined, { ref: false })]);
    // Lodestar asks for our metadata only once we ping it, and until then knows of too few of our columns.
    await Promise.all([this.#askStatus(peer), this.#askMetadata(peer), this.#askSequence(peer), identified]);
    peer.isGreeted = true;
    if (peer.status) this.#dependencies.onStatus();
    else await this.#dependencies.peers.disconnect(peer, "fault", "it gives no status");
  }

  /** Sends the statuses and pings that are due. With a stale head, gossip is not helping, so statuses go every slot. */
  refresh({ isHeadStale }: { isHeadStale: boolean }): void {
    const { config, peers } = this.#dependencies;
    const statusMs = Math.max(MIN_STATUS_MS, config.SLOT_DURATION_MS * (isHeadStale ? 1 : SLOTS_PER_EPOCH / 2));
    const now = Date.now();
    for (const peer of peers.ready) {
      const asked = this.#askedAt.get(peer);
      if (asked && now - asked.status >= statusMs) {
        asked.status = now;
        void this.#askStatus(peer);
      }
      if (asked && now - asked.ping >= PING_MS) {
        asked.ping = now;
        void this.#ping(peer);
      }
    }
  }

  async #askStatus(peer: Peer): Promise<void> {
    const { requests, served } = this.#dependencies;
    const status = await requests.status(peer, () => served.status()).catch(orNull);
    if (status) this.#takeStatus(peer, status);
  }

  #askSequence(peer: Peer): Promise<bigint | null> {
    const { requests, local } = this.#dependencies;
    return requests.number(peer, "ping", local.metadata.seqNumber).catch(orNull);
  }

  async #ping(peer: Peer): Promise<void> {
    const sequence = await this.#askSequence(peer);
    if (sequence !== null && sequence !== peer.metadata?.seqNumber) await this.#askMetadata(peer);
  }

  async #askMetadata(peer: Peer): Promise<void> {
    const { config, requests } = this.#dependencies;
    peer.metadata = (await requests.metadata(peer).catch(orNull)) ?? peer.metadata;
    const nodeId = nodeIdOf(peer.connection.remotePeer.publicKey);
    const groups = peer.metadata?.custodyGroupCount ?? config.CUSTODY_REQUIREMENT;
    if (nodeId !== null) peer.columns = new Set(custodyColumns(config, nodeId, groups));
  }

  #takeStatus(peer: Peer, status: PeerStatus): void {
    const { peers, onStatus } = this.#dependencies;
    if (!peers.get(peer.id)) return;
    const mismatch = this.#findStatusMismatch(status);
    peer.status = mismatch ? null : status;
    this.latestStatusMismatch = mismatch?.kind ?? null;
    if (mismatch) void peers.disconnect(peer, "irrelevant", mismatch.reason);
    else onStatus();
  }

  #findStatusMismatch({
    forkDigest,
    headSlot,
    finalizedEpoch,
    finalizedRoot,
  }: PeerStatus): { kind: StatusMismatch; reason: string } | null {
    const { config, clock, served } = this.#dependencies;
    if (!isCurrentDigest(config, forkDigest, clock.slot))
      return { kind: "fork", reason: `it is on another network or fork, ${toHex(forkDigest)}` };
    const finalizedSlot = computeStartSlotAtEpoch(finalizedEpoch);
    if (Math.max(headSlot, finalizedSlot) > Math.max(0, clock.slot) + 1)
      return { kind: "clock", reason: "its head is in the future, or our clock is behind" };
    const ours = finalizedEpoch > 0 ? served.finalRootAt(finalizedSlot) : null;
    if (!ours || ours === toHex(finalizedRoot)) return null;
    return { kind: "finality", reason: `it has finalized another block in epoch ${finalizedEpoch}` };
  }
}
