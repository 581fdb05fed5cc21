import { MAX_STORED_INTEGER } from "../../../core/chain/units.ts";
import type { Row } from "../../../core/db/client.ts";
import type { NetworkReport } from "../../feed/index-access.ts";
import type { LocalNode } from "./local-node.ts";
import type { PeerNetwork } from "./network.ts";
import type { Peer } from "./peers/peer.ts";
import type { ServedChain } from "./served-chain.ts";
import type { P2pSettings } from "./settings.ts";
import type { SyncState } from "./sync/forward-sync.ts";

export interface Reported {
  network: PeerNetwork;
  local: LocalNode;
  served: ServedChain;
  syncState: SyncState;
}

/** The node and its peers, as the explorer shows them. */
export function describeNetwork(
  { targetPeers, showPeerAddresses }: P2pSettings,
  { network, local, served, syncState }: Reported,
): NetworkReport {
  const describePeer = ({ id, agent, connection, connectedAt, status, columns }: Peer): Row.P2pPeer => ({
    id,
    agent,
    // Not even stored unless asked for, so that no page, API or database dump can leak it.
    address: showPeerAddresses ? connection.remoteAddr.toString() : null,
    transport: connection.remoteAddr.toString().includes("/quic") ? "quic" : "tcp",
    inbound: connection.direction === "inbound",
    connectedAt: new Date(connectedAt),
    score: Math.round(network.reputation.scoreOf(id) * 10) / 10,
    headSlot: status?.headSlot ?? 0,
    finalizedEpoch: status?.finalizedEpoch ?? 0,
    earliestSlot:
      status?.earliestAvailableSlot === undefined ? null : Math.min(MAX_STORED_INTEGER, status.earliestAvailableSlot),
    custodyColumns: columns.size,
  });
  return {
    node: {
      peerId: network.host.peerId.toString(),
      enr: network.discovery?.record ?? null,
      addresses: network.host.getMultiaddrs().map(String),
      syncState,
      targetPeers,
      earliestSlot: served.status().earliestAvailableSlot,
      attestationSubnets: local.attestationSubnets,
      custodyColumns: local.custodyColumns,
      uncoveredColumns: network.dialer.uncoveredColumns(),
    },
    peers: network.peers.ready.map(describePeer),
  };
}
