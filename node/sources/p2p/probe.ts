import { once } from "node:events";
import { connect } from "node:net";
import { Discv5, type IDiscv5CreateOptions } from "@chainsafe/discv5";
import { type ENR, SignableENR } from "@chainsafe/enr";
import { quic } from "@chainsafe/libp2p-quic";
import { generateKeyPair } from "@libp2p/crypto/keys";
import { type Multiaddr, multiaddr } from "@multiformats/multiaddr";
import { createLibp2p } from "libp2p";
import { describeError } from "../../../core/errors.ts";
import type { Finding } from "../../finding.ts";
import { decodeRecord, mayContact } from "./discovery/boot-nodes.ts";
import type { ListenSettings, P2pSettings } from "./settings.ts";
import { familyOf, isConfined, mayDial } from "./transport/addresses.ts";
import { checkPortsAreFree } from "./transport/host.ts";

export type ProbedSettings = Pick<P2pSettings, "listen" | "discovery" | "staticPeers">;

/**
 * Tries what a node with these settings needs to get peers. It writes nothing, uses a key of its own, and contacts
 * nobody that the node would not. It never rejects, and all of its waits run side by side.
 * `isListening` says that the node itself runs, and holds these ports.
 */
export async function probePeering(
  settings: ProbedSettings,
  { timeoutMs = 5000, isListening = false } = {},
): Promise<Finding[]> {
  const { listen, discovery, staticPeers } = settings;
  // First, so that no socket of ours can be what holds a port.
  const ports = isListening
    ? { ok: true, text: `the running node listens for peers on port ${listen.port}` }
    : await probePorts(listen, discovery !== null);
  const [peers, bootNodes] = await Promise.all([
    Promise.all(staticPeers.map((text) => probeStaticPeer(text, listen, timeoutMs))),
    probeBootNodes(discovery?.bootNodes ?? [], listen, timeoutMs),
  ]);
  const contacts = [...peers, ...bootNodes];
  return [ports, ...(contacts.length > 0 ? contacts : [nobodyToContact(settings)])];
}

async function probePorts(listen: ListenSettings, hasDiscovery: boolean): Promise<Finding> {
  const { addresses, port, quicPort } = listen;
  try {
    await checkPortsAreFree(listen, hasDiscovery);
  } catch (error) {
    return { ok: false, text: describeError(error).replace("is in use", "is in use, perhaps by a running slotwatch") };
  }
  const ports = [
    `TCP ${port}`,
    ...(hasDiscovery ? [`UDP ${port}`] : []),
    ...(quicPort === null ? [] : [`UDP ${quicPort}`]),
  ];
  return { ok: true, text: `it can listen for peers on ${addresses.join(" and ")}: ${ports.join(", ")}` };
}

function nobodyToContact({ listen, discovery }: ProbedSettings): Finding {
  const remedy = !discovery
    ? "pass --libp2p-addresses, or drop --disable-discovery"
    : isConfined(listen.addresses)
      ? "on loopback only this machine is dialled, so pass another --listen-address, or a local peer as --libp2p-addresses"
      : "pass --boot-nodes or --libp2p-addresses";
  return { ok: false, text: `there is no boot node and no static peer to start from; ${remedy}` };
}

async function probeStaticPeer(text: string, listen: ListenSettings, timeoutMs: number): Promise<Finding> {
  const signal = AbortSignal.timeout(timeoutMs);
  try {
    const address = multiaddr(text);
    if (!mayDial(listen.addresses, address)) throw new Error("--listen-address is loopback, and it is not");
    await (text.includes("/quic") ? dialQuic(address, signal) : dialTcp(address, signal));
    return { ok: true, text: `the static peer ${text} accepts a connection` };
  } catch (error) {
    const cause = signal.aborted ? `no answer in ${timeoutMs / 1000} s` : describeError(error);
    return {
      ok: false,
      text: `the static peer ${text} cannot be reached (${cause}); check that it runs, its firewall, and --libp2p-addresses`,
    };
  }
}

async function dialTcp(address: Multiaddr, signal: AbortSignal): Promise<void> {
  const [host, port] = address.getComponents();
  const family = Number(/[46]$/.exec(host?.name ?? "")?.[0] ?? 0);
  const socket = connect({ host: host?.value ?? "", port: Number(port?.value), family });
  try {
    await once(socket, "connect", { signal });
  } finally {
    socket.destroy();
  }
}

/** QUIC has no cheap equivalent of a TCP connect, so the whole libp2p handshake is run. */
async function dialQuic(address: Multiaddr, signal: AbortSignal): Promise<void> {
  const host = await createLibp2p({ privateKey: await generateKeyPair("secp256k1"), transports: [quic()] });
  try {
    await host.dial(address, { signal });
  } finally {
    await host.stop();
  }
}

async function probeBootNodes(texts: string[], listen: ListenSettings, timeoutMs: number): Promise<Finding[]> {
  const findings: Finding[] = [];
  const records: ENR[] = [];
  for (const text of texts) {
    try {
      const record = decodeRecord(text);
      if (mayContact(listen.addresses, record)) records.push(record);
    } catch (error) {
      findings.push({ ok: false, text: `${describeError(error)}; correct --boot-nodes` });
    }
  }
  if (records.length === 0) return findings;
  try {
    const answers = await countPongs(records, listen.addresses, timeoutMs);
    const text = `${answers} of ${records.length} boot nodes answered a ping`;
    const remedy = "let UDP out through the firewall, or pass current records as --boot-nodes";
    return [...findings, answers > 0 ? { ok: true, text } : { ok: false, text: `${text}; ${remedy}` }];
  } catch (error) {
    return [...findings, { ok: false, text: `the boot nodes were not tried: ${describeError(error)}` }];
  }
}

/** Pings from an ephemeral port, as a running node has the usual port. Our ENR has no address, so no node stores it. */
async function countPongs(records: ENR[], addresses: string[], timeoutMs: number): Promise<number> {
  // discv5 does not catch a failure to bind.
  await checkPortsAreFree({ addresses, port: 0, quicPort: null }, true);
  const privateKey = await generateKeyPair("secp256k1");
  const bindAddrs = Object.fromEntries(
    addresses.map((ip) => [`ip${familyOf(ip)}`, multiaddr(`/ip${familyOf(ip)}/${ip}/udp/0`)]),
  );
  const enr = SignableENR.createFromPrivateKey(privateKey);
  const config = { enrUpdate: false, requestTimeout: timeoutMs / 2 };
  const discv5 = Discv5.create({ enr, privateKey, bindAddrs: bindAddrs as unknown, config } as IDiscv5CreateOptions);
  await discv5.start();
  try {
    let answers = 0;
    const pings = records.map((record) => discv5.sendPing(record).then(() => answers++));
    await Promise.race([Promise.allSettled(pings), once(AbortSignal.timeout(timeoutMs), "abort")]);
    return answers;
  } finally {
    await discv5.stop();
  }
}
