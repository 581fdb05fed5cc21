import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";
import { noise } from "@chainsafe/libp2p-noise";
import { quic } from "@chainsafe/libp2p-quic";
import { yamux } from "@chainsafe/libp2p-yamux";
import { type GossipSub, type GossipsubOpts, gossipsub } from "@libp2p/gossipsub";
import { identify } from "@libp2p/identify";
import type { Libp2p, PeerId, PrivateKey } from "@libp2p/interface";
import { mplex } from "@libp2p/mplex";
import { tcp } from "@libp2p/tcp";
import { createLibp2p } from "libp2p";
import { describeError, hasErrorCode, UserError } from "../../../../core/errors.ts";
import type { ListenSettings } from "../settings.ts";
import { familyOf, isConfined, mayDial } from "./addresses.ts";
import { withEarlyRequests } from "./early-requests.ts";

export type Host = Libp2p<{ gossip: GossipSub }>;

export interface HostOptions {
  privateKey: PrivateKey;
  listen: ListenSettings;
  maxConnections: number;
  gossip: Partial<GossipsubOpts>;
  isBarred(peerId: PeerId): boolean;
}

/** What identify tells peers. */
export const AGENT = "slotwatch";

/** New streams a second. mplex's default of 5 is less than one handshake takes; req/resp has its own limits. */
const MPLEX_STREAM_RATE = 1024;

/** It has yet to be started. */
export function createHost({ privateKey, listen, maxConnections, gossip, isBarred }: HostOptions): Promise<Host> {
  const { addresses, port, quicPort } = listen;
  const listenOn = (ip: string) => [
    `/ip${familyOf(ip)}/${ip}/tcp/${port}`,
    ...(quicPort === null ? [] : [`/ip${familyOf(ip)}/${ip}/udp/${quicPort}/quic-v1`]),
  ];
  return createLibp2p({
    start: false,
    privateKey,
    nodeInfo: { userAgent: AGENT },
    addresses: { listen: addresses.flatMap(listenOn) },
    transports: [tcp(), ...(quicPort === null ? [] : [quic()])],
    connectionEncrypters: [noise()],
    streamMuxers: [yamux(), mplex({ disconnectThreshold: MPLEX_STREAM_RATE })].map(withEarlyRequests),
    // libp2p takes five connections a second from one address, and on loopback all peers have the same.
    connectionManager: { maxConnections, ...(isConfined(addresses) && { inboundConnectionThreshold: maxConnections }) },
    // The monitor needs /ipfs/ping, which not every client has. The req/resp ping serves the same purpose.
    connectionMonitor: { enabled: false },
    connectionGater: {
      denyDialPeer: isBarred,
      denyDialMultiaddr: (address) => !mayDial(addresses, address),
      denyInboundEncryptedConnection: isBarred,
      denyInboundUpgradedConnection: isBarred,
    },
    services: { identify: identify(), gossip: gossipsub(gossip) },
  });
}

/** The libraries report a port that is taken as a page of text, or not at all. */
export async function checkPortsAreFree({ addresses, port, quicPort }: ListenSettings, discovery: boolean) {
  for (const ip of addresses) {
    await tryPort("--p2p-port", "TCP", ip, port);
    if (discovery) await tryPort("--p2p-port", "UDP", ip, port);
    if (quicPort !== null) await tryPort("--quic-port", "UDP", ip, quicPort);
  }
}

async function tryPort(flag: string, protocol: "TCP" | "UDP", ip: string, port: number): Promise<void> {
  const ipv6Only = familyOf(ip) === 6;
  const socket =
    protocol === "TCP"
      ? createServer().listen({ host: ip, port, ipv6Only })
      : createSocket({ type: `udp${familyOf(ip)}`, ipv6Only }).bind(port, ip);
  try {
    await once(socket, "listening");
  } catch (error) {
    if (hasErrorCode(error, "EADDRINUSE"))
      throw new UserError(`${protocol} port ${port} is in use; pass another ${flag}`);
    throw new UserError(`cannot listen on --listen-address ${ip}, ${flag} ${port}: ${describeError(error)}`);
  }
  await once(socket.close(), "close");
}
