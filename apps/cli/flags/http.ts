import { isIP } from "node:net";
import { InvalidArgumentError, type Option } from "commander";
import type { ServerSettings } from "../../web/server/http/settings.ts";
import { flag, wholeNumber } from "./flag.ts";

export interface HttpFlags extends Omit<ServerSettings, "databaseUrl" | "redisUrl"> {
  host: string;
  port: number;
  metricsToken?: string;
}

/** A flag that may be repeated, or given a list. */
function listOf(parse: (item: string) => string): (text: string, earlier?: string[]) => string[] {
  return (text, earlier = []) => [...earlier, ...(text.match(/[^\s,]+/g) ?? []).map(parse)];
}

function addressRange(text: string): string {
  const [, address = "", prefix] = /^([^/%]*)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const width = isIP(address) === 4 ? 32 : 128;
  if (isIP(address) && Number(prefix ?? width) <= width) return `${address}/${Number(prefix ?? width)}`;
  throw new InvalidArgumentError("Each must be an IP address, or a range such as 10.0.0.0/8.");
}

function origin(text: string): string {
  if (text === "*") return text;
  const url = URL.parse(text);
  if (url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/` && !text.includes("*")) return url.origin;
  throw new InvalidArgumentError("Each must be * or an origin such as https://example.org, with no path.");
}

export function addressFlags(): Option[] {
  return [
    flag("--host <address>", "where the explorer and the APIs listen").default("127.0.0.1"),
    flag("--port <port>", "their port; 0 picks a free one").argParser(wholeNumber(0, 65_535)).default(5059),
  ];
}

export function httpFlags(): Option[] {
  return [
    ...addressFlags(),
    flag("--rate-limit <n>", "requests a minute for each client, costly ones counting as several; 0 turns it off")
      .argParser(wholeNumber(0, 1_000_000_000))
      .default(3000),
    flag("--trusted-proxies <addresses>", "believe X-Forwarded-For from these addresses or CIDR ranges").argParser(
      listOf(addressRange),
    ),
    flag("--cors-origins <origins>", "let scripts on these sites call the APIs; * for any").argParser(listOf(origin)),
    flag("--statement-timeout <seconds>", "give up on a request's database statement after this long")
      .argParser(wholeNumber(1, 3600))
      .default(10),
    flag("--admin-token <token>", "the secret that allows changes over HTTP"),
    flag("--metrics-token <token>", "show /metrics only to the bearer of this"),
  ];
}
