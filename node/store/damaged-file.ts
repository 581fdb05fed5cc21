import { describeError, hasErrorCode } from "../../core/errors.ts";

/** One of the node's own files cannot be used. This is no UserError, as a new start falls back on what is whole. */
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

/** Puts whatever goes wrong in `read` down to this file. */
export function blaming<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw asDamage(path, error);
  }
}
