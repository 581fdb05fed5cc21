import { readdir, stat } from "node:fs/promises";
import { join } from "node:path";
import { fromHex } from "../../core/bytes.ts";
import { MAX_BODY_BYTES } from "../../core/shards/body.ts";
import { decodeText } from "../../core/text-file.ts";
import { inputError, MIB, readInputFile } from "../input-file.ts";

/** The largest body, as hex with a space after each byte, in UTF-16. */
const MAX_FILE_BYTES = 8 * MIB;
/** What file managers and archivers leave in a folder. */
const CLUTTER = /^\.|^(__MACOSX|thumbs\.db|desktop\.ini)$/i;
/** Tells binary from text. A blob's last chunk has a control character as its indicator byte or its zero padding. */
const CONTROL = /(?![\t\n\r])\p{Cc}/u;

/** The files under a folder, sorted by name. Any other path is returned as it is, and is checked when it is read. */
export async function listBodyFiles(path: string): Promise<string[]> {
  if (!(await stat(path).catch(() => null))?.isDirectory()) return [path];
  const entries = await readdir(path, { withFileTypes: true }).catch((error) =>
    Promise.reject(inputError(path, error)),
  );
  entries.sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
  const files: string[][] = [];
  for (const entry of entries.filter(({ name }) => !CLUTTER.test(name))) {
    // Links to folders are not followed, as they may form a loop.
    files.push(entry.isDirectory() ? await listBodyFiles(join(path, entry.name)) : [join(path, entry.name)]);
  }
  return files.flat();
}

export async function readBodyFile(path: string): Promise<Uint8Array> {
  const found = await stat(path).catch(() => null);
  // A device or a pipe has no size to check, and may never end.
  if (found && !found.isFile() && !found.isDirectory()) throw inputError(path, "this is not a regular file");
  if (found && found.size > MAX_FILE_BYTES) throw inputError(path, tooLarge(`the file is ${found.size} bytes`));
  return readInputFile(path, MAX_FILE_BYTES, parseBody);
}

function tooLarge(what: string): Error {
  return new Error(`${what}, and a body may be at most ${MAX_BODY_BYTES} (1 MiB)`);
}

/** A text file must be hex. A binary file is the body itself. */
export function parseBody(file: Uint8Array): Uint8Array {
  const text = asText(file);
  const body = text === null ? file : parseHexText(text);
  if (body.length > MAX_BODY_BYTES) throw tooLarge(`the body is ${body.length} bytes`);
  return body;
}

function asText(file: Uint8Array): string | null {
  // DOS ends a text with Ctrl-Z.
  const text = decodeText(file).replace(/\cZ\s*$/, "");
  // An indicator byte with the "skip EVM" flag is not a control character, but it decodes as invalid UTF-8.
  if (!CONTROL.test(text) && !text.startsWith("\ufffd")) return text;
  const unmarked = ["utf-16le", "utf-16be"].map((encoding) => new TextDecoder(encoding).decode(file));
  return unmarked.find((wide) => /^[\t\n\r -~]+$/.test(wide)) ?? null;
}

/** With or without 0x and quotes, in either case, and broken into lines or groups in any way. */
function parseHexText(text: string): Uint8Array {
  const unquoted = text.trim().replace(/^["'“‘]([^"']*)["'”’]$/, "$1");
  const digits = unquoted.replace(/(?<!\S)0x|[\s\u200b]/gi, "");
  const [stray] = /[^0-9a-f]/iu.exec(digits) ?? [];
  if (stray === "\ufffd") throw new Error("this text has characters that are not UTF-8; a body is binary or plain hex");
  if (stray) throw new Error(`this is text but not hex, as it has ${JSON.stringify(stray)}; a body is binary or hex`);
  if (digits.length === 0) throw new Error("the body is empty");
  if (digits.length % 2 === 1) throw new Error(`this hex has an odd number of digits, ${digits.length}`);
  return fromHex(digits);
}
