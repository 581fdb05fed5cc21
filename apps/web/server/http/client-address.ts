import ipaddr from "ipaddr.js";

type Address = ipaddr.IPv4 | ipaddr.IPv6;

/** Providers give one customer a /56, whose addresses would otherwise each have a limit of their own. */
const IPV6_CLIENT_BITS = 56;

/** Some proxies add the port. */
function parseAddress(text: string): Address | null {
  const bare = text.trim().replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, "$1$2");
  return ipaddr.IPv4.isValidFourPartDecimal(bare) || ipaddr.IPv6.isValid(bare) ? ipaddr.process(bare) : null;
}

function nameOf(address: Address): string {
  if (address.kind() === "ipv4") return address.toString();
  return `${ipaddr.IPv6.networkAddressFromCIDR(`${address}/${IPV6_CLIENT_BITS}`)}/${IPV6_CLIENT_BITS}`;
}

export class ClientFinder {
  readonly #proxies: [Address, number][];

  constructor(trustedProxies: readonly string[] = []) {
    this.#proxies = trustedProxies.map((range) => ipaddr.parseCIDR(range));
  }

  /** Each proxy appends its peer to X-Forwarded-For, so the client is the last address that is not a trusted proxy. */
  find(peer = "", forwardedFor = ""): { client: string; proxied: boolean } {
    let address = parseAddress(peer);
    if (!address) return { client: "unknown", proxied: false };
    const proxied = this.#isProxy(address);
    for (const hop of proxied ? forwardedFor.split(",").reverse() : []) {
      const earlier = parseAddress(hop);
      if (!earlier) break;
      address = earlier;
      if (!this.#isProxy(address)) break;
    }
    return { client: nameOf(address), proxied };
  }

  #isProxy(address: Address): boolean {
    return this.#proxies.some(([network, bits]) => network.kind() === address.kind() && address.match(network, bits));
  }
}
