import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { expect, test } from "vitest";
import { csvLines, toCsv } from "./csv.ts";

test("writes a header, and numbers of every type as numbers", () => {
  const records = [
    { a: "-422812", b: -5, c: -(2n ** 70n) },
    { a: "-0.000000001", b: false, c: null },
  ];
  expect(toCsv(["a", "b", "c"], records)).toBe(
    "a,b,c\r\n-422812,-5,-1180591620717411303424\r\n-0.000000001,false,\r\n",
  );
  expect(toCsv(["a", "b"], [])).toBe("a,b\r\n");
});

test.each(["=1+1", "+1", "-1+1", "-", "@SUM(A1)", " =1", "\t1", "\r1", "\0=1", "＝1", "-1\n=2"])(
  "keeps %j from running as a formula",
  (cell) => expect(parse(csvLines([[cell, 1]]))).toEqual([[`'${cell}`, "1"]]),
);

test("quotes a cell that another separator would split", () => {
  expect(csvLines([["a;=1", "b\t=1"]])).toBe('"a;=1","b\t=1"\r\n');
});

test("any text reads back as itself, at most behind an apostrophe", () => {
  const text = fc.string({ unit: fc.constantFrom(..."=-+@\",;'\r\n\t 1a🙂") });
  const property = fc.property(fc.array(fc.tuple(text, text)), (rows) => {
    const read = parse(csvLines(rows));
    expect(read).toHaveLength(rows.length);
    read.flat().forEach((cell, position) => {
      expect([rows.flat()[position], `'${rows.flat()[position]}`]).toContain(cell);
      expect(cell).not.toMatch(/^\s*(?:[=+@]|-(?!\d+$))/);
    });
  });
  fc.assert(property, { seed: 1 });
});
