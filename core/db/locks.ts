import { describeError, hasErrorCode } from "../errors.ts";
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

const LOCK_NOT_AVAILABLE = "55P03";

/** Whether `lock_timeout` ended a statement. Prisma has a code of its own, and names Postgres's in the message. */
export function isLockTimeout(error: unknown): boolean {
  return hasErrorCode(error, LOCK_NOT_AVAILABLE) || describeError(error).includes(LOCK_NOT_AVAILABLE);
}
