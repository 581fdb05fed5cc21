import type { Option } from "commander";
import { flag, wholeNumber } from "./flag.ts";

export interface P2pFlags {
  listenAddress?: string[];
  p2pPort: number;
  quicPort?: number;
  disableQuic?: boolean;
  libp2pAddresses?: string[];
  bootNodes?: string[];
  disableDiscovery?: boolean;
  enablePrivateDiscovery?: boolean;
  enrAddress?: string[];
  targetPeers: number;
  supernode?: boolean;
  serveEpochs?: number;
  showPeerAddresses?: boolean;
  allowInsecureGenesisSync?: boolean;
}

export function p2pFlags(): Option[] {
  const port = wholeNumber(0, 65_535);
  return [
    flag("--listen-address <ip>", "listen for peers here; twice for IPv4 and IPv6 (default: 0.0.0.0)").argParser(
      appendWords,
    ),
    flag("--p2p-port <port>", "TCP port for peers, and UDP port for discovery").argParser(port).default(9000),
    flag("--quic-port <port>", "UDP port for QUIC (default: the next after --p2p-port)").argParser(port),
    flag("--disable-quic", "use TCP only"),
    flag("--libp2p-addresses <multiaddrs>", "peers to stay connected to, separated by commas").argParser(appendWords),
    flag("--boot-nodes <enrs>", "start discovery from these records, and not the network's own").argParser(appendWords),
    flag("--disable-discovery", "find no peers; have only --libp2p-addresses and those that dial us"),
    flag("--enable-private-discovery", "also dial discovered peers that have private addresses"),
    flag("--enr-address <ip>", "the address that peers should dial (default: as they see us)").argParser(appendWords),
    flag("--target-peers <count>", "how many peers to keep").argParser(wholeNumber(1, 1000)).default(50),
    flag("--supernode", "download, keep and serve all data columns, not only our share"),
    flag(
      "--serve-epochs <count>",
      "keep this many epochs of final blocks for peers (default: about five months)",
    ).argParser(wholeNumber(0, 100_000_000)),
    flag("--show-peer-addresses", "show the IP addresses of peers in the explorer and the API"),
    flag("--allow-insecure-genesis-sync", "sync a public network from its genesis state"),
  ];
}

function appendWords(text: string, earlier: string[] = []): string[] {
  return [...new Set([...earlier, ...text.split(/[\s,]+/).filter(Boolean)])];
}
