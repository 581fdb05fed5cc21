import { generateKeyPair } from "@libp2p/crypto/keys";
import { multiaddr } from "@multiformats/multiaddr";
import { compressSync } from "snappy";
import { fromHex } from "../../core/bytes.ts";
import { digestAt } from "../../node/sources/p2p/digests.ts";
import { LocalNode } from "../../node/sources/p2p/local-node.ts";
import { PeerNetwork } from "../../node/sources/p2p/network.ts";
import { ByteReader } from "../../node/sources/p2p/req-resp/byte-reader.ts";
import { METHODS, protocolId } from "../../node/sources/p2p/req-resp/protocols.ts";
import { WallClock } from "../../node/sources/wall-clock.ts";
import { SILENT } from "../support/pipeline.ts";
import { waitFor } from "../support/slotwatch.ts";
import { ancestry, finalityOf, isFull } from "./chain.ts";
import { PEER_CLIENTS } from "./peer-habits.ts";

/**
 * A real libp2p peer on loopback that serves the branch ending in `tip`, and verifies nothing.
 * `lies` gets the honest answers, and returns those that it replaces. `client` names one whose habits it has.
 */
export async function startPeer(
  chain,
  tip,
  {
    lies = () => ({}),
    client,
    supernode = true,
    address = "127.0.0.1",
    quic = false,
    discovery = null,
    privateKey,
  } = {},
) {
  const { config } = chain;
  const clock = new WallClock(chain);
  const find = (root) => ancestry(peer.tip).find((block) => block.root === root);
  const honest = {
    config,
    status() {
      const { epoch, block } = finalityOf(peer.tip);
      return {
        forkDigest: digestAt(config, clock.slot),
        finalizedRoot: epoch === 0 ? new Uint8Array(32) : fromHex(block.root),
        finalizedEpoch: epoch,
        headRoot: fromHex(peer.tip.root),
        headSlot: peer.tip.slot,
        earliestAvailableSlot: 0,
      };
    },
    finalRootAt: () => null,
    firstBlockSlot: () => 0,
    firstSidecarSlot: () => 0,
    canonical(range) {
      peer.ranges.push(range);
      const blocks = ancestry(peer.tip).filter(({ slot }) => slot >= range.firstSlot && slot <= range.lastSlot);
      return blocks
        .map(({ root }) => root)
        .toArray()
        .reverse();
    },
    canonicalPayloads: ({ firstSlot, lastSlot }) =>
      [...ancestry(peer.tip)]
        .filter((block) => block.slot >= firstSlot && block.slot <= lastSlot && isFull(block, peer.tip))
        .map(({ root }) => root)
        .reverse(),
    envelope: (root) => find(root)?.envelope ?? null,
    block: (root) => find(root)?.ssz ?? null,
    sidecars: (root, indices) => (find(root)?.sidecars ?? []).filter(({ index }) => indices?.includes(index) ?? true),
  };
  const local = new LocalNode(
    { privateKey: privateKey ?? (await generateKeyPair("secp256k1")), supernode },
    { config, clock },
  );
  const network = await PeerNetwork.create(
    {
      listen: { addresses: [address], port: 0, quicPort: quic ? 0 : null },
      discovery,
      staticPeers: [],
      targetPeers: 8,
    },
    {
      config,
      clock,
      local,
      served: { ...honest, ...PEER_CLIENTS[client]?.(honest, () => peer.tip), ...lies(honest) },
      log: SILENT,
      onStatus() {},
    },
  );
  const { host } = network;
  const { gossip } = host.services;
  const topicOf = (kind, subnet = null, slot = clock.slot) =>
    network.topics
      .values()
      .find((topic) => topic.kind === kind && topic.subnet === subnet && topic.period.digest === digestAt(config, slot))
      .name;

  const peer = {
    tip,
    network,
    local,
    id: host.peerId.toString(),
    ranges: [],
    /** What gossip has brought it. */
    heard: [],
    topicOf,
    addresses: () => host.getMultiaddrs().map(String),
    /** The node, as this peer's own peer. */
    get remote() {
      return network.peers.all[0];
    },
    dial: (node) => host.dial(multiaddr(node.address)),
    async connect(node) {
      await peer.dial(node);
      await waitFor("the handshake", () => network.peers.ready.length > 0);
      return peer;
    },
    joined: (topic) => gossip.getSubscribers(topic).length > 0,
    async publishRaw(topic, data) {
      await waitFor(`the node to join ${topic}`, () => peer.joined(topic));
      await gossip.publish(topic, data);
    },
    publish: (kind, ssz, subnet) => peer.publishRaw(topicOf(kind, subnet), compressSync(ssz)),
    /** Resolves once the node would pass the topic's messages on to it. */
    async listen(kind, subnet) {
      const topic = topicOf(kind, subnet);
      gossip.subscribe(topic);
      await waitFor(`a mesh on ${topic}`, () => gossip.getMeshPeers(topic).length > 0);
    },
    /** Answers a method with whatever `respond` writes to the stream. */
    async answerRaw(method, respond) {
      for (const version of METHODS[method].versions)
        await host.handle(protocolId(method, version), respond, { force: true });
    },
    /** Opens a stream past our own client and its limits. */
    async askRaw(method, version, bytes) {
      const stream = await peer.remote.connection.newStream(protocolId(method, version));
      if (bytes) stream.send(bytes);
      if (bytes) await stream.close();
      return new ByteReader(stream);
    },
    [Symbol.asyncDispose]: () => host.stop(),
  };
  gossip.addEventListener("message", ({ detail }) => peer.heard.push(detail));
  await network.start();
  return peer;
}

/** A peer that also runs discovery, and can be a boot node. */
export async function startDiscoverablePeer(chain, tip, { bootNodes = [], ...options } = {}) {
  const peer = await startPeer(chain, tip, { ...options, discovery: { bootNodes, publicAddresses: [] } });
  const { discovery, host } = peer.network;
  const stop = new AbortController();
  const running = discovery.run(stop.signal).catch(() => {});
  return Object.assign(peer, {
    record: () => discovery.record,
    async [Symbol.asyncDispose]() {
      stop.abort();
      await running;
      await host.stop();
    },
  });
}
