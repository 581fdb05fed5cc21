import { setTimeout as sleep } from "node:timers/promises";
import { Discv5, type IDiscv5CreateOptions } from "@chainsafe/discv5";
import { ENR, SignableENR } from "@chainsafe/enr";
import type { BeaconConfig } from "@lodestar/config";
import { multiaddr } from "@multiformats/multiaddr";
import { LRUCache } from "lru-cache";
import { bytesEqual } from "../../../../core/bytes.ts";
import { describeError } from "../../../../core/errors.ts";
import type { Logger } from "../../../../core/log.ts";
import type { WallClock } from "../../wall-clock.ts";
import type { LocalNode } from "../local-node.ts";
import type { Dialer } from "../peers/dialer.ts";
import type { DiscoverySettings, ListenSettings } from "../settings.ts";
import { familyOf, ipOf, isConfined, scopeOf } from "../transport/addresses.ts";
import type { Host } from "../transport/host.ts";
import { consensusFields, type Reach, toCandidate } from "./record.ts";

export interface DiscoveryOptions extends DiscoverySettings {
  listen: ListenSettings;
  /** The ENRs of good peers from earlier runs. They are dialled at once, and also serve as boot nodes. */
  remembered: readonly ENR[];
}

export interface DiscoveryDependencies {
  config: BeaconConfig;
  clock: WallClock;
  local: LocalNode;
  /** Already listening, so that its ports are known. */
  host: Host;
  dialer: Pick<Dialer, "offer" | "wantsPeers">;
  log: Logger;
}

/** A search that finds nobody new is followed by a longer pause. A full routing table still leads to new peers. */
const PAUSE_MS = { first: 1000, longest: 30_000 };
/** Longer than discv5's own limit on a search. */
const SEARCH_MS = 90_000;
const KEPT_RECORDS = 4096;

/** Finds peers through discv5, and keeps our own record up to date. */
export class Discovery {
  readonly #discv5: Discv5;
  readonly #bootNodes: ENR[];
  readonly #remembered: ENR[];
  /** The discovered ENRs that are on our network, by peer id. */
  readonly #records = new LRUCache<string, ENR>({ max: KEPT_RECORDS });
  readonly #reach: Reach;
  readonly #dependencies: DiscoveryDependencies;
  #newCandidates = 0;

  constructor(options: DiscoveryOptions, dependencies: DiscoveryDependencies) {
    const { listen, publicAddresses, allowPrivate } = options;
    const { privateKey } = dependencies.local;
    this.#dependencies = dependencies;
    this.#bootNodes = options.bootNodes.map((text) => ENR.decodeTxt(text));
    const confined = isConfined(listen.addresses);
    // Anyone can publish an ENR, and must not be able to make us dial hosts on our private network.
    const allows = (ip: string) => (confined ? scopeOf(ip) === "loopback" : allowPrivate || scopeOf(ip) === "public");
    this.#reach = { quic: listen.quicPort !== null, allows };
    // Filtered again, as an earlier run may have allowed private addresses.
    this.#remembered = options.remembered.filter(({ ip, ip6 }) => [ip, ip6].every((host) => !host || allows(host)));

    const enr = SignableENR.createFromPrivateKey(privateKey);
    // Later than any record of an earlier run, so that peers take it as the newer one.
    enr.seq = BigInt(Date.now());
    const bindAddrs: Record<string, unknown> = {};
    for (const ip of listen.addresses) {
      const family = familyOf(ip);
      const suffix = family === 6 ? "6" : "";
      const port = boundPort(dependencies.host, family, "tcp") ?? listen.port;
      const isWildcard = /^[0.:]+$/.test(ip);
      enr[`ip${suffix}`] = publicAddresses.find((given) => familyOf(given) === family) ?? (isWildcard ? undefined : ip);
      enr[`tcp${suffix}`] = port;
      enr[`udp${suffix}`] = port;
      enr[`quic${suffix}`] = boundPort(dependencies.host, family, "udp");
      bindAddrs[`ip${family}`] = multiaddr(`/ip${family}/${ip}/udp/${port}`);
    }
    // Without an address given, the record gets the one that most peers see us at.
    const config = { enrUpdate: publicAddresses.length === 0 && !confined };
    this.#discv5 = Discv5.create({ enr, privateKey, bindAddrs, config } as IDiscv5CreateOptions);
    this.refreshRecord();
  }

  get record(): string {
    return this.#discv5.enr.encodeTxt();
  }

  recordOf(peerId: string): ENR | undefined {
    return this.#records.get(peerId);
  }

  refreshRecord(): void {
    const { config, clock, local } = this.#dependencies;
    const { enr } = this.#discv5;
    for (const [key, value] of Object.entries(consensusFields(config, clock.slot, local.metadata))) {
      if (!bytesEqual(enr.kvs.get(key) ?? new Uint8Array(), value)) enr.set(key, value);
    }
  }

  /** Runs until `signal` ends it. */
  async run(signal: AbortSignal): Promise<void> {
    const { dialer, log } = this.#dependencies;
    const discv5 = this.#discv5;
    discv5.on("discovered", (enr) => this.#offer(enr));
    await discv5.start();
    for (const enr of this.#remembered) this.#offer(enr);
    try {
      for (let pauseMs = PAUSE_MS.first; ; await sleep(pauseMs, undefined, { signal })) {
        if (!dialer.wantsPeers) continue;
        const countFound = () => discv5.kadValues().length + this.#newCandidates;
        const before = countFound();
        if (discv5.connectedPeerCount === 0)
          for (const enr of [...this.#bootNodes, ...this.#remembered]) discv5.addEnr(enr);
        const search = discv5.findRandomNode().catch((error) => log.debug(`discovery: ${describeError(error)}`));
        // A search that is under way when the service stops never ends.
        const ended = new AbortController();
        const deadline = sleep(SEARCH_MS, undefined, { signal: AbortSignal.any([signal, ended.signal]) });
        await Promise.race([search, deadline]).finally(() => ended.abort());
        for (const enr of discv5.kadValues()) this.#offer(enr);
        pauseMs = countFound() > before ? PAUSE_MS.first : Math.min(PAUSE_MS.longest, pauseMs * 1.2);
      }
    } finally {
      await discv5.stop();
    }
  }

  #offer(enr: ENR): void {
    const { config, clock, dialer } = this.#dependencies;
    const candidate = toCandidate(config, clock.slot, enr, this.#reach);
    if (!candidate) return;
    if (enr.seq >= (this.#records.peek(candidate.id)?.seq ?? 0n)) this.#records.set(candidate.id, enr);
    if (dialer.offer(candidate)) this.#newCandidates++;
  }
}

function boundPort(host: Host, family: 4 | 6, protocol: "tcp" | "udp"): number | undefined {
  const port = host
    .getMultiaddrs()
    .filter((address) => familyOf(ipOf(address) ?? "") === family)
    .flatMap((address) => address.getComponents())
    .find(({ name }) => name === protocol)?.value;
  return port === undefined ? undefined : Number(port);
}
