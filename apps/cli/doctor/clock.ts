import { isIP } from "node:net";
import type pg from "pg";
import type { Finding } from "../../../node/finding.ts";
import { scopeOf } from "../../../node/sources/p2p/transport/addresses.ts";
import { type Outcome, unknown } from "./line.ts";

/** This machine's clock against a server's. */
export interface ClockReading extends Finding {
  host: string;
}

/** The spec's MAXIMUM_GOSSIP_CLOCK_DISPARITY. */
const TOLERANCE_MS = 500;

/** Compares our clock with the database's. The query's round trip is not counted as a difference. */
export async function readDatabaseClock(client: pg.Client): Promise<ClockReading> {
  const sentAt = Date.now();
  const { rows } = await client.query<{ ms: number }>(
    "SELECT extract(epoch FROM clock_timestamp())::float8 * 1000 AS ms",
  );
  const databaseTime = Number(rows[0]?.ms);
  const [behindMs, aheadMs] = [databaseTime - Date.now(), sentAt - databaseTime];
  const [host, ms] = [client.host, Math.max(behindMs, aheadMs)];
  if (ms <= TOLERANCE_MS) return { host, ok: true, text: "this machine's clock agrees with the database's" };
  const difference = `at least ${(ms / 1000).toFixed(1)} s ${behindMs > 0 ? "behind" : "ahead of"} the database's`;
  return { host, ok: false, text: `this machine's clock is ${difference}; set both machines' clocks by NTP` };
}

/** A server on this machine reads the same clock, so its agreement shows nothing. */
export function examineClock(readings: readonly ClockReading[]): Outcome[] {
  const telling = readings.filter(({ ok, host }) => !ok || !isThisMachine(host));
  if (telling.length > 0) return telling;
  return [unknown("no database or beacon node on another machine to compare it with; see that NTP keeps it")];
}

function isThisMachine(host: string): boolean {
  const name = host.replace(/^\[(.*)\]$/, "$1");
  return isIP(name) ? scopeOf(name) === "loopback" : name === "localhost" || name.startsWith("/");
}
