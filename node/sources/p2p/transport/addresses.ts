import { BlockList, isIP } from "node:net";
import type { Multiaddr } from "@multiformats/multiaddr";

/** From the narrowest to the widest. */
export type Scope = "loopback" | "private" | "public";

const LOOPBACK = subnets("127.0.0.0/8", "::1/128");
// biome-ignore format: a row for each family
const NOT_PUBLIC = subnets(
  "0.0.0.0/8", "10.0.0.0/8", "100.64.0.0/10", "169.254.0.0/16", "172.16.0.0/12", "192.168.0.0/16", "224.0.0.0/3",
  "::/128", "fc00::/7", "fe80::/10", "ff00::/8",
);

export function familyOf(ip: string): 4 | 6 {
  return isIP(ip) === 6 ? 6 : 4;
}

export function scopeOf(ip: string): Scope {
  if (LOOPBACK.check(ip, `ipv${familyOf(ip)}`)) return "loopback";
  return NOT_PUBLIC.check(ip, `ipv${familyOf(ip)}`) ? "private" : "public";
}

/** Null for a host name. */
export function ipOf(address: Multiaddr): string | null {
  const [host] = address.getComponents();
  return host?.name === "ip4" || host?.name === "ip6" ? (host.value ?? null) : null;
}

/** A node that listens only on loopback keeps to this machine: it dials nothing else, whoever names it. */
export function isConfined(listenAddresses: readonly string[]): boolean {
  return listenAddresses.every((ip) => scopeOf(ip) === "loopback");
}

export function mayDial(listenAddresses: readonly string[], address: Multiaddr): boolean {
  const ip = ipOf(address);
  return !isConfined(listenAddresses) || (ip !== null && scopeOf(ip) === "loopback");
}

function subnets(...ranges: string[]): BlockList {
  const list = new BlockList();
  for (const [ip = "", bits] of ranges.map((range) => range.split("/"))) {
    list.addSubnet(ip, Number(bits), `ipv${familyOf(ip)}`);
  }
  return list;
}
