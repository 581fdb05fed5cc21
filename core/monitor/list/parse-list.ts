import { decodeText } from "../../text-file.ts";
import { ListError } from "./list.ts";
import { ListBuilder, type ParsedList } from "./list-builder.ts";
import { readLines } from "./read-lines.ts";
import { findHeader, readTable } from "./read-table.ts";
import { readTree } from "./read-tree.ts";

/** Reads a list of validators in any of the forms that docs/monitoring.md shows. Throws a ListError. */
export function parseList(bytes: Uint8Array): ParsedList {
  const text = decodeText(bytes)
    .replace(/\r\n?/g, "\n")
    .replace(/[\u00a0\u2009\u202f]/g, " ")
    .replace(/[\u200b\ufeff]|^```\w*$/gm, "");
  if (text.includes("\0")) throw new ListError("this is not a text file; save it as CSV or plain text, in UTF-8");
  const builder = new ListBuilder();
  const header = findHeader(text);
  if (isTree(text)) readTree(text, builder);
  else if (header) readTable(text, header, builder);
  else readLines(text, builder);
  return builder.finish();
}

/** By its brackets, the dashes of a YAML list, or a key under another. */
function isTree(text: string): boolean {
  const start = text.slice(0, 65_536).replace(/^[ \t]*#.*$/gm, "");
  return /^\s*[[{]/.test(start) || /^[ \t]*- |^[^\n,;]{1,100}: +[[{]|:\n+ +[^\n,;:]{1,100}:/m.test(start);
}
