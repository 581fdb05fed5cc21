import { expect, test } from "vitest";
import { toHex } from "../../../core/bytes.ts";
import { bytesAsText, shortHex } from "./bytes.ts";

test.each([
  ["padding", Buffer.from("gm\0\0\0"), "gm"],
  ["an embedded NUL and a newline", Buffer.from("a\0b\nc"), "a\uFFFDb\uFFFDc"],
  ["a direction override", Buffer.from("a\u202Eb"), "a\uFFFDb"],
  ["a character that is cut off", Buffer.from("é🦉").subarray(0, 4), "é\uFFFD"],
  ["joined emoji", Buffer.from("👩‍🚀"), "👩‍🚀"],
  ["no bytes", Buffer.alloc(0), ""],
])("reads graffiti with %s", (_, bytes, text) => {
  expect(bytesAsText(toHex(bytes))).toBe(text);
});

test("shortens only hex that is long", () => {
  expect(shortHex("0x0123456789abcdef0123")).toBe("0x012345…ef0123");
  expect(shortHex("0xd883")).toBe("0xd883");
});
