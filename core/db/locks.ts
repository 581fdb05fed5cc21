import type { Queries } from "./client.ts";

/** Postgres advisory lock keys. The high bytes spell "slot", to stay clear of other programs' keys. */
export const LOCKS = {
  node: 0x736c6f74_01n,
  migration: 0x736c6f74_00n,
  canonical: 0x736c6f74_02n,
  rollup: 0x736c6f74_03n,
} as const;

export async function lockUntilCommit(tx: Queries, name: keyof typeof LOCKS): Promise<void> {
  await tx.$executeRaw`SELECT pg_advisory_xact_lock(${LOCKS[name]})`;
}
