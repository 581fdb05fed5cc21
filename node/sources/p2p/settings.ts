import type { FollowSettings } from "../beacon-api/settings.ts";

export interface ListenSettings {
  /** One IPv4 address, one IPv6 address, or one of each. */
  addresses: string[];
  /** TCP for libp2p, and UDP for discovery. With 0 the system picks one. */
  port: number;
  /** Null without QUIC. */
  quicPort: number | null;
}

export interface DiscoverySettings {
  bootNodes: string[];
  /** What peers are told to dial, where that is not the listening address. */
  publicAddresses: string[];
  allowPrivate: boolean;
}

/** The flags for joining a network, checked. They cross to the node's process as JSON. */
export interface P2pSettings extends Omit<FollowSettings, "urls"> {
  listen: ListenSettings;
  discovery: DiscoverySettings | null;
  staticPeers: string[];
  targetPeers: number;
  supernode: boolean;
  /** Null for as long as the spec asks. */
  serveEpochs: number | null;
  allowGenesisSync: boolean;
  showPeerAddresses: boolean;
}
