import { parse } from "yaml";

/** Text as editors save it: UTF-8 with or without a byte-order mark, or UTF-16 with one. */
export function decodeText(bytes: Uint8Array): string {
  const mark = ((bytes[0] ?? 0) << 8) | (bytes[1] ?? 0);
  const encoding = mark === 0xfffe ? "utf-16le" : mark === 0xfeff ? "utf-16be" : "utf-8";
  return new TextDecoder(encoding).decode(bytes);
}

/** A file of `key: value` lines. Every value stays text: as numbers, bare hex loses its zeros and a uint64 its digits. */
export function parseYamlMapping(bytes: Uint8Array): Record<string, unknown> {
  // The parser takes neither a lone CR, nor the no-break spaces of text that is copied from a web page.
  const text = decodeText(bytes).replace(/\r\n?/g, "\n").replaceAll("\u00a0", " ");
  let parsed: unknown;
  try {
    parsed = parse(text, { schema: "failsafe", logLevel: "error" }) ?? {};
  } catch (error) {
    // The lines after the first quote the file, which may hold passwords.
    const [firstLine] = (error as Error).message.split("\n");
    throw new Error(`this is not valid YAML: ${firstLine?.replace(/:$/, "")}`);
  }
  if (typeof parsed !== "object" || Array.isArray(parsed)) throw new Error("this is not a list of key: value lines");
  // Nothing tells which code page a file is in. In a comment that does no harm.
  const garbled = Object.entries({ ...parsed }).find((entry) => JSON.stringify(entry).includes("\ufffd"));
  if (garbled) throw new Error(`${garbled[0]} has characters that are not UTF-8; save the file as UTF-8`);
  return { ...parsed };
}
