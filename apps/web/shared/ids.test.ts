import { expect, test } from "vitest";
import { parsePointId, parseValidatorId } from "./ids.ts";

test("a block or state goes by name, slot or root", () => {
  expect(parsePointId("justified")).toEqual({ name: "justified" });
  expect(parsePointId("0")).toEqual({ slot: 0 });
  expect(parsePointId("18446744073709551615")).toEqual({ slot: 2 ** 64 });
  expect(parsePointId(`0x${"Ab".repeat(32)}`)).toEqual({ root: Buffer.alloc(32, 0xab) });
});

test("a validator goes by index or public key", () => {
  expect(parseValidatorId("7")).toEqual({ index: 7 });
  expect(parseValidatorId(`0x${"ab".repeat(48)}`)).toEqual({ pubkey: Buffer.alloc(48, 0xab) });
  expect(parseValidatorId(`0x${"ab".repeat(32)}`)).toBeNull();
});

test.each(["", "HEAD", "-1", "+1", "1.0", "1e3", " 1", "1\n", "0x10", "18446744073709551616", `0x${"zz".repeat(32)}`])(
  "%j is no id",
  (text) => {
    expect([parsePointId(text), parseValidatorId(text)]).toEqual([null, null]);
  },
);
