import { expect, test } from "vitest";
import { toHex } from "../../core/bytes.ts";
import { joinBlobs } from "../../core/shards/body.ts";
import { parseBody } from "./body-file.ts";

const bodyOf = (text, skipEvm = false) => joinBlobs([{ data: Buffer.from(text), skipEvm }]);
const BODY = bodyOf("a blob that is longer than one chunk");
const DIGITS = toHex(BODY).slice(2);

test.each([
  ["bare", DIGITS],
  ["with 0x and a newline", `0x${DIGITS}\n`],
  ["in capitals, with a byte-order mark", `\ufeff0X${DIGITS.toUpperCase()}\r\n`],
  ["in lines, as xxd -p writes it", DIGITS.replace(/.{60}/g, "$&\n")],
  ["a chunk a line, each with 0x", DIGITS.replace(/.{64}/g, "0x$&\r")],
  ["in bytes with no-break spaces", DIGITS.replace(/../g, "$&\u00a0")],
  ["as a JSON string", ` "0x${DIGITS}"\n`],
  ["with a DOS ending", `${DIGITS}\r\n\x1a`],
  ["in UTF-16", Buffer.from(`\ufeff0x${DIGITS}\r\n`, "utf16le")],
  ["in UTF-16 without its mark", Buffer.from(DIGITS, "utf16le").swap16()],
])("hex is read %s", (_, file) => {
  expect(toHex(parseBody(Buffer.from(file)))).toBe(toHex(BODY));
});

test("a binary body is not taken for text, whatever its blob's length", () => {
  for (let length = 1; length <= 64; length++) {
    for (const body of [bodyOf("a".repeat(length)), bodyOf("0".repeat(length), true)]) {
      expect(parseBody(body)).toBe(body);
    }
  }
});

test.each([
  [/odd number of digits, 127/, DIGITS.slice(1)],
  [/not hex, as it has "{"/, `{"data": "0x${DIGITS}"}`],
  [/not UTF-8/, Buffer.from(`${DIGITS}\u00a0`, "latin1")],
  [/is empty/, "0x\n"],
  [/1048577 bytes, and a body may be at most 1048576/, Buffer.alloc(2 ** 20 + 1)],
  [/1048577 bytes/, "00".repeat(2 ** 20 + 1)],
])("a file is refused: %s", (message, file) => {
  expect(() => parseBody(Buffer.from(file))).toThrow(message);
});
