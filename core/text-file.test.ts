import { expect, test } from "vitest";
import { parseYamlMapping } from "./text-file.ts";

const CLEAN = "# Zürich\ndata-dir: /srv/données\nversion: 0x00000010\n";

test.each([
  ["CR line endings", Buffer.from(CLEAN.replaceAll("\n", "\r"))],
  ["no-break spaces", Buffer.from(CLEAN.replaceAll(": ", ":\u00a0"))],
  ["UTF-16", Buffer.from(`\ufeff${CLEAN}`, "utf16le")],
  ["a comment in a code page", Buffer.concat([Buffer.from("# Zürich\n", "latin1"), Buffer.from(CLEAN)])],
])("a file with %s reads as the clean one", (_, bytes) => {
  expect(parseYamlMapping(bytes)).toEqual({ "data-dir": "/srv/données", version: "0x00000010" });
});

test("a value in a code page is refused by its key, not garbled", () => {
  expect(() => parseYamlMapping(Buffer.from(CLEAN, "latin1"))).toThrow("data-dir has characters that are not UTF-8");
});
