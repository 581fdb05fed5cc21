import { statfsSync } from "node:fs";
import { hasErrorCode } from "./errors.ts";
import { type RetryOptions, retry, type WaitOptions } from "./retry.ts";

/** Left free for Postgres, which may share the disk, and which stops altogether if it cannot write its log. */
const RESERVE = { bytes: 256 * 2 ** 20, shareOfSmallDisk: 0.05 };

export class DiskFullError extends Error {
  constructor(path: string, options?: ErrorOptions) {
    super(`the disk has no room for ${path}`, options);
  }
}

const DISK_FULL_NOTICE = "The disk that holds the node's files is full, so indexing waits for room.";

/** Throws a DiskFullError if writing this much more in the directory would use up the reserve. */
export function checkRoom(directory: string, bytes = 0): void {
  const { bavail, blocks, bsize } = statfsSync(directory);
  // Some network file systems do not tell their size.
  if (blocks === 0) return;
  const reserve = Math.min(RESERVE.bytes, RESERVE.shareOfSmallDisk * blocks * bsize);
  if (bavail * bsize < bytes + reserve) throw new DiskFullError(directory);
}

/** Node's own error for a failed write names no path. */
export function namingFullDisk(path: string, error: unknown): unknown {
  const isFull = hasErrorCode(error, "ENOSPC") || hasErrorCode(error, "EDQUOT");
  return isFull ? new DiskFullError(path, { cause: error }) : error;
}

/** Tries again until there is room. `attempt` must change nothing that it cannot do twice. */
export function waitForRoom<T>(attempt: () => T | Promise<T>, { giveUpAfterMs, signal, log }: WaitOptions): Promise<T> {
  const noticeFor: RetryOptions["noticeFor"] = (error) =>
    error instanceof DiskFullError ? { topic: "disk", message: DISK_FULL_NOTICE } : null;
  return retry(async () => attempt(), { action: "write the node's files", noticeFor, giveUpAfterMs, signal, log });
}
