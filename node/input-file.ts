import { access, constants, readFile, stat } from "node:fs/promises";
import { describeError, hasErrorCode, UserError } from "../core/errors.ts";

export const MIB = 2 ** 20;

/** Reads a file that the user gave. Whatever goes wrong is reported under the file's name. */
export async function readInputFile<T>(
  path: string,
  maxBytes: number,
  parse: (bytes: Buffer) => T | Promise<T>,
): Promise<T> {
  try {
    await checkSize(path, maxBytes);
    const bytes = await readFile(path);
    if (bytes.length === 0) throw new Error("the file is empty");
    return await parse(bytes);
  } catch (error) {
    throw inputError(path, error);
  }
}

/** Finds what it can without reading the file. */
export async function checkInputFile(path: string, maxBytes: number): Promise<void> {
  try {
    await checkSize(path, maxBytes);
    await access(path, constants.R_OK);
  } catch (error) {
    throw inputError(path, error);
  }
}

async function checkSize(path: string, maxBytes: number): Promise<void> {
  if ((await stat(path)).size > maxBytes) throw new Error(`the file is over the limit of ${maxBytes / MIB} MiB`);
}

export function inputError(path: string, error: unknown): UserError {
  return new UserError(`${path}: ${describeFileError(error)}`, { cause: error });
}

function describeFileError(error: unknown): string {
  if (hasErrorCode(error, "ENOENT")) return "no such file or folder";
  if (hasErrorCode(error, "EISDIR")) return "this is a folder, not a file";
  if (hasErrorCode(error, "ENOTDIR")) return "this is not a folder";
  if (hasErrorCode(error, "EACCES")) return "permission denied";
  return describeError(error);
}
