import fc from "fast-check";
import { expect, test } from "vitest";
import { ListError } from "./list.ts";
import { parseList } from "./parse-list.ts";

const KEY = `0x${"a1".repeat(48)}`;
const OTHER_KEY = `0x${"0b".repeat(48)}`;
const ADDRESS = `0x${"c2".repeat(20)}`;

const parse = (text) => parseList(Buffer.from(text));
/** Each label with its members, in short. */
const read = (text) =>
  Object.fromEntries(
    parse(text).list.map(({ label, ranges, pubkeys, addresses }) => [
      label,
      [...ranges.map(([first, last]) => (first === last ? first : `${first}-${last}`)), ...pubkeys, ...addresses].join(
        " ",
      ),
    ]),
  );

test.each([
  ["one a line", "1\n2\n3\n7\n"],
  ["commas", "1,2, 3 ,7,"],
  ["spaces", "1 2  3\t7"],
  ["semicolons", "1;2;3;7"],
  ["ranges", "1-3\n7..7\n2 – 3"],
  ["CR and blank rows", "\r1\r\r2\r\n,,\n3\n \n7"],
  ["repeats", "7 1 2 3 1 7"],
  ["comments", "# validators\n1 2 3 # at home\n#4\n7"],
  ["quotes", '"1","2","3"\n\'7'],
  ["a header", "Validator Index\n1\n2\n3\n7"],
  ["a title", "My validators in 2024\nExported: 2024-01-05\n\n1\n2\n3\n7"],
  ["a title and a header", "Validators\nTotal;4\n\nbalance;INDEX\n32,5;1\n31;2.0\n32;3\n;;\n32;7"],
  ["a row number beside the index", "index,validator_index\n0,1\n1,2\n2,3\n3,7"],
  ["joined files", "index,balance\n1,32\n2,32\nindex,balance\n3,32\n7,32"],
  ["a Markdown table", "| index | balance |\n| --- | ---: |\n| 1-3 | 32 |\n| 7 | 32 |"],
  ["a Markdown fence and full-width digits", "```csv\n1-3\n７\n```"],
  ["JSON", '[1, "2", 3, 7]'],
  ["a Beacon API answer", JSON.stringify({ data: [1, 2, 3, 7].map((index) => ({ index: `${index}`, balance: "5" })) })],
  ["YAML", "---\nvalidators:\n  - 1-3\n  - 7 # new\n"],
])("reads %s", (_, text) => {
  expect(read(text)).toEqual({ default: "1-3 7" });
});

test.each([
  ["no header", `1,home\n2,Home\n${KEY},rack 2`],
  ["the label first", `home;1;2\nrack 2;${KEY}`],
  ["spaces", `1 home\n2 home\n${KEY.toUpperCase()} rack 2`],
  ["colons", `home: 1, 2\nrack 2: ${KEY.slice(2)}`],
  ["sections", `home:\n1\n2\n\nrack 2:\n${KEY}`],
  ["a header", `Group,Index,"Public key",Notes\nhome,1,,"a, b\nc"\nhome,2\nrack 2,9,${KEY},`],
  ["a header and spaces", `validator label\n1  home\n2 home\n${KEY} rack 2`],
  ["a YAML mapping", `home: [1, 2]\nrack 2:\n  - ${KEY}`],
  ["YAML groups", `groups:\n  - name: home\n    indices: [1, 2]\n  - name: rack 2\n    pubkeys:\n    - "${KEY}"`],
  ["nested YAML", `home:\n  validators: 1-2\nrack 2:\n  pubkey: ${KEY}`],
  ["JSON by validator", JSON.stringify({ 1: "home", 2: "home", [KEY]: "rack 2" })],
])("reads labels with %s", (_, text) => {
  expect(read(text)).toEqual({ home: "1-2", "rack 2": KEY });
});

test("takes the keys of deposit data, and not the address that they withdraw to", () => {
  const withdrawal_credentials = `01${"0".repeat(22)}${ADDRESS.slice(2)}`;
  const deposits = [KEY, OTHER_KEY].map((key) => ({ pubkey: key.slice(2), withdrawal_credentials, amount: 32e9 }));
  expect(read(JSON.stringify(deposits))).toEqual({ default: `${OTHER_KEY} ${KEY}` });
  expect(read(`${withdrawal_credentials}\n${ADDRESS.toUpperCase()}`)).toEqual({ default: ADDRESS });
});

test("reads a byte-order mark and UTF-16", () => {
  const text = "\ufeffindex;label\r\n5;Büro\r\n";
  const littleEndian = Buffer.from(text, "utf16le");
  for (const bytes of [Buffer.from(text), littleEndian, Buffer.from(littleEndian).swap16()]) {
    expect(parseList(bytes).list).toEqual([{ label: "Büro", ranges: [[5, 5]], pubkeys: [], addresses: [] }]);
  }
  expect(() => parseList(Buffer.from("5;Büro", "latin1"))).toThrow("line 1: the label is not UTF-8");
});

test("says what it passed over", () => {
  expect(parse("Our fleet\n1,a\n1,b\n1").notes).toEqual([
    "passed over, as naming no validator: line 1",
    "listed under several labels, and kept under the first: 1",
  ]);
});

test.each([
  ["1\n2x\n3\nfour", /^line 2: "2x" is not an index.*; line 4: "four"/],
  ["12x\n3", /^line 1: "12x"/],
  ["home: 1, 2x\n3", /^line 1: "2x"/],
  [`${KEY.slice(0, -1)}\n1`, /^line 1: "0xa1a1a1a1a1…" has 95 hex digits/],
  [`${KEY.slice(2, -1)}\n1`, /^line 1: .* has 95 hex digits/],
  ["NaN,home\n5,home", /^line 1: the row names no validator/],
  ["1 234,home", /^line 1: "1 234" has digit separators/],
  ["index,label\n#REF!,a\n5,a", /^line 2: "#REF!"/],
  ["1,2,oops,4", /^line 1: "oops"/],
  ["1 to 5", /^line 1: "to"/],
  ["9-3", /runs backwards/],
  ["-1", /^line 1/],
  ["1,000", /^line 1: "000"/],
  ["1,32000000000", /^line 1: "32000000000"/],
  ['index,label\n"1,234",a', /^line 2: "1,234" has digit separators/],
  ["index\n1,234", /^line 2: "1,234" has digit separators/],
  ["index,label\n1,234,a", /^line 2: the row has more cells/],
  ["index,label\n,a", /^line 2: the row names no validator/],
  ["nr,stake\n5,32", /^line 2: the header does not say which number/],
  ['1\n"2\n3', /a quotation mark is not closed/],
  ["home:\n  - 1\n  - x2", /^line 3: "x2"/],
  ["[1, 2", /^line 1: this is not valid YAML or JSON/],
  ['[{"pubkey": "0x12"}]', /^item 1: "0x12"/],
  ["[".repeat(50) + "]".repeat(50), /nested/],
  ["PK\x03\x04\0\0", /not a text file/],
  ["index\n", /names no validator/],
  [`1,${"x".repeat(65)}`, /^line 1: the label is over 64/],
  ["0-100000", /more than 100,000 validators/],
  ["0-2000000000", /more than 100,000 validators/],
])("refuses %j", (text, message) => {
  expect(() => parse(text)).toThrow(message);
});

test("takes 100,000 validators", () => {
  expect(read(Array.from({ length: 100_000 }, (_, index) => index).join("\n"))).toEqual({ default: "0-99999" });
});

test("any text is either read or refused with a reason", () => {
  const piece = fc.constantFrom(
    ...`1 22 - : , ; " ' [ ] { } # index label home * & ${KEY}`.split(" "),
    " ",
    "\n",
    "\t",
  );
  fc.assert(
    fc.property(fc.array(piece, { maxLength: 14 }), (pieces) => {
      try {
        return parse(pieces.join("")).list.length > 0;
      } catch (error) {
        return error instanceof ListError;
      }
    }),
    { seed: 7, numRuns: 3000 },
  );
});
