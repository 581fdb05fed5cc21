import { describeError, hasErrorCode } from "../../core/errors.ts";

/** One of the node's own files is corrupt or missing. Not a UserError, as a restart falls back on intact files. */
export class DamagedFileError extends Error {
  /** `cause` is null for a file that is not there. */
  constructor(path: string, cause: unknown) {
    const isMissing = cause === null || hasErrorCode(cause, "ENOENT");
    super(`${path} is ${isMissing ? "missing" : `damaged (${describeError(cause)})`}`, { cause });
  }
}

/** A file that cannot be opened just now, for want of rights or of descriptors, must not be thrown away as damaged. */
export function asDamage(path: string, error: unknown): unknown {
  const isUnreadable = ["EACCES", "EPERM", "EMFILE", "ENFILE", "ENOMEM"].some((code) => hasErrorCode(error, code));
  return isUnreadable || error instanceof DamagedFileError ? error : new DamagedFileError(path, error);
}

/** Runs `read`, and reports a failure as damage to this file. */
export function readOrDamaged<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw asDamage(path, error);
  }
}
