import { isIP } from "node:net";
import { peerIdFromString } from "@libp2p/peer-id";
import { type Multiaddr, multiaddr } from "@multiformats/multiaddr";
import { describeError, UserError } from "../../core/errors.ts";
import { chooseBootNodes } from "../../node/sources/p2p/discovery/boot-nodes.ts";
import type { ListenSettings } from "../../node/sources/p2p/settings.ts";
import { mayDial } from "../../node/sources/p2p/transport/addresses.ts";
import type { SourceFlags } from "./flags/node.ts";

/** Checks the flags of libp2p. */
export async function choosePeering(flags: SourceFlags) {
  const listen = chooseListening(flags);
  const staticPeers = flags.libp2pAddresses ?? [];
  for (const text of staticPeers) checkStaticPeer(text, listen);
  const publicAddresses = checkAddresses("--enr-address", flags.enrAddress ?? []);
  if (flags.disableDiscovery && flags.bootNodes)
    throw new UserError("--boot-nodes and --disable-discovery cannot be used together");
  const discovery = flags.disableDiscovery
    ? null
    : {
        bootNodes: await chooseBootNodes(flags, listen.addresses).catch((error) => {
          throw error instanceof UserError ? error : new UserError(`--boot-nodes: ${describeError(error)}`);
        }),
        publicAddresses,
        allowPrivate: flags.enablePrivateDiscovery ?? false,
      };
  return {
    listen,
    discovery,
    staticPeers,
    targetPeers: flags.targetPeers,
    supernode: flags.supernode ?? false,
    serveEpochs: flags.serveEpochs ?? null,
    allowGenesisSync: flags.allowInsecureGenesisSync ?? false,
    showPeerAddresses: flags.showPeerAddresses ?? false,
  };
}

function chooseListening({ listenAddress, p2pPort: port, quicPort, disableQuic }: SourceFlags): ListenSettings {
  const addresses = checkAddresses("--listen-address", listenAddress?.length ? listenAddress : ["0.0.0.0"]);
  if (disableQuic) return { addresses, port, quicPort: null };
  if (port > 0 && quicPort === port)
    throw new UserError("--quic-port must differ from --p2p-port, which discovery uses");
  if (port === 65_535 && quicPort === undefined) throw new UserError("--p2p-port 65535 needs a --quic-port");
  return { addresses, port, quicPort: quicPort ?? (port && port + 1) };
}

function checkAddresses(flag: string, given: string[]): string[] {
  const addresses = given.map((text) => text.replace(/^\[(.*)\]$/, "$1"));
  const bad = addresses.find((text) => !isIP(text) || text.includes("%"));
  if (bad !== undefined) throw new UserError(`${flag}: ${JSON.stringify(bad)} is not an IP address`);
  if (new Set(addresses.map(isIP)).size < addresses.length)
    throw new UserError(`${flag} takes one IPv4 and one IPv6 address at most`);
  return addresses;
}

function checkStaticPeer(text: string, listen: ListenSettings): void {
  const refusal = (problem: string) => new UserError(`--libp2p-addresses: ${JSON.stringify(text)} ${problem}`);
  let address: Multiaddr;
  try {
    address = multiaddr(text);
    for (const { name, value } of address.getComponents()) if (name === "p2p") peerIdFromString(value ?? "");
  } catch {
    throw refusal("is not a multiaddr, such as /ip4/192.0.2.1/tcp/9000/p2p/16Uiu2...");
  }
  const names = address
    .getComponents()
    .map(({ name }) => name)
    .join("/");
  if (!/^(ip[46]|dns[46]?)\/(tcp|udp\/quic-v1)(\/p2p)?$/.test(names)) throw refusal("is neither TCP nor QUIC");
  if (names.includes("quic") && listen.quicPort === null) throw refusal("cannot be dialled with --disable-quic");
  if (!mayDial(listen.addresses, address)) throw refusal("cannot be dialled while --listen-address is loopback");
}
