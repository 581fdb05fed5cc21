import { MerklePatriciaTrie } from "@ethereumjs/mpt";
import { RLP } from "@ethereumjs/rlp";
import fc from "fast-check";
import { expect, test } from "vitest";
import { fromHex, toHex } from "../bytes.ts";
import { joinBlobs, MAX_BODY_BYTES, splitBlobs } from "./body.ts";
import { merkleRoot, patriciaRoot } from "./chunk-root.ts";
import { decodeTransaction } from "./transaction.ts";

const zeros = (count) => "00".repeat(count);
const counting = (first, last) => toHex(Uint8Array.from({ length: last - first + 1 }, (_, n) => first + n)).slice(2);
const blob = (hex, skipEvm = false) => ({ data: Uint8Array.from(fromHex(hex)), skipEvm });
const TRANSACTIONS = ["80", "05", "14", "64"].map((gas) => `dd8080${gas}94${zeros(20)}8080808080`);

/** Bodies from the tests of Prysm and py-evm, and their blobs. */
const VECTORS = {
  V1: [`1f${zeros(31)}`, [blob(zeros(31))]],
  V2: [`${zeros(32)}8101${zeros(30)}`, [blob(`${zeros(31)}01`, true)]],
  V3: [`00${counting(0, 0x1e)}1d${counting(0x1f, 0x3b)}0000`, [blob(counting(0, 0x3b))]],
  V4: [TRANSACTIONS.map((rlp) => `1e${rlp}00`).join(""), TRANSACTIONS.map((rlp) => blob(rlp))],
  V5: [
    `00${"aa".repeat(31)}00${"aa".repeat(31)}08${"aa".repeat(8)}${zeros(23)}00${"bb".repeat(31)}09${"bb".repeat(9)}${zeros(22)}`,
    [blob("aa".repeat(70)), blob("bb".repeat(40))],
  ],
  V6: [
    `14${"aa".repeat(20)}${zeros(11)}0f${"bb".repeat(15)}${zeros(16)}`,
    [blob("aa".repeat(20)), blob("bb".repeat(15))],
  ],
};
const bodyOf = (name) => fromHex(VECTORS[name]?.[0] ?? name);

test.each(Object.entries(VECTORS))("%s is split into its blobs, and made from them", (_, [hex, blobs]) => {
  expect(splitBlobs(fromHex(hex))).toEqual(blobs);
  expect(toHex(joinBlobs(blobs))).toBe(`0x${hex}`);
});

test.each([
  ["a flag on the last chunk", `${zeros(32)}81${zeros(31)}`, [blob(zeros(32), true)]],
  ["a zero chunk before the last", `${zeros(32)}02${zeros(31)}`, [blob(zeros(33))]],
  [
    "unused bits, a flag on another chunk, and any padding",
    `e0${zeros(31)}61${"ff".repeat(31)}`,
    [blob(`${zeros(31)}ff`)],
  ],
  ["zero fill and a part of a chunk", `01aa${zeros(94)}01bb`, [blob("aa")]],
])("splitting takes %s", (_, hex, blobs) => {
  expect(splitBlobs(fromHex(hex))).toEqual(blobs);
});

test("blobs come back as they went in, but for empty ones", () => {
  const blobs = fc.array(fc.record({ data: fc.uint8Array({ maxLength: 100, size: "max" }), skipEvm: fc.boolean() }));
  fc.assert(
    fc.property(blobs, (given) => {
      expect(splitBlobs(joinBlobs(given))).toEqual(given.filter(({ data }) => data.length > 0));
    }),
    { seed: 8 },
  );
});

test("a blob is a transaction only if it is exactly a legacy one", () => {
  const unsigned = { nonce: 0n, gasPrice: 0n, value: 0n, v: 0n, r: 0n, s: 0n, to: new Uint8Array(20) };
  expect(splitBlobs(bodyOf("V4")).map(({ data }) => decodeTransaction(data))).toMatchObject(
    [0n, 5n, 20n, 100n].map((gas) => ({ ...unsigned, gas })),
  );
  const fields = [1, 2, 3, "0x", 2n ** 256n - 1n, "0x00ff", 27, 8, 9];
  expect(decodeTransaction(RLP.encode(fields))).toEqual({
    ...{ nonce: 1n, gasPrice: 2n, gas: 3n, to: null, value: 2n ** 256n - 1n, input: Uint8Array.of(0, 255) },
    ...{ v: 27n, r: 8n, s: 9n },
  });
  const others = [
    fields.slice(1),
    fields.with(0, "0x0001"),
    fields.with(3, "0x01"),
    fields.with(4, 2n ** 256n),
    fields.with(5, []),
    "text",
  ];
  for (const other of others) expect(decodeTransaction(RLP.encode(other))).toBeNull();
  const items = TRANSACTIONS[0].slice(2);
  for (const hex of ["", `dd${items}00`, `de${items}00`, `dc${items}`, `f81d${items}`, `9d${items}`]) {
    expect(decodeTransaction(fromHex(hex))).toBeNull();
  }
});

test("a blob of lists within lists is not copied once for each", () => {
  let copied = 0;
  class Watched extends Uint8Array {
    slice(start, end) {
      copied += end - start;
      return super.slice(start, end);
    }
  }
  const nested = RLP.encode(Array.from({ length: 200 }).reduce((inner) => [inner], new Uint8Array(1000)));
  expect(decodeTransaction(new Watched(nested))).toBeNull();
  expect(copied).toBeLessThanOrEqual(nested.length);
});

test.each([
  ["", "0x56e81f171bcc55a6ff8345e692c0f86e5b48e01b996cadc001622fb5e363b421"],
  ["56ff", "0xf73d1cacdb71a9aa662abb883a0ee67b1a3407790bddb47b7faa4530678c5211"],
  // The custody proof of 56ff, which has the salt 019f before each byte.
  ["019f56019fff", "0x63f1050f2db910be5c957d3250a5b47258d4cca929e285408edb791e0d3a7b14"],
  ["V1", "0xc595ddbbb4ce2280d0820ea17904c0abb24a6154d222961e947838b19ffd9673"],
  ["V2", "0x04e39bd26456f16823d110d7e8b38c05ada427ffcaec8c5bae29661eecb7e460"],
  ["V3", "0x14d86b1dedc902bfbe9236104de93e83da4660400b772d89a3f0245c5c11304a"],
  ["V4", "0xa65096a83e3aa4df9e2967eded690f569fa4ebca0f17002d487d243b45ad03c0"],
  ["V5", "0xa66082b5b776538e01beec114e187093ddf26c678254f46b2329d05210ae8c41"],
])("the Patricia root of %j", async (name, root) => {
  expect(toHex(await patriciaRoot(bodyOf(name)))).toBe(root);
});

test("the Patricia root of the largest body leaves other work its turns", async () => {
  let [turns, isDone] = [0, false];
  const takeTurn = () => isDone || setImmediate(takeTurn, turns++);
  takeTurn();
  const root = await patriciaRoot(Uint8Array.from({ length: MAX_BODY_BYTES }, (_, offset) => offset % 251));
  isDone = true;
  expect(toHex(root)).toBe("0x6e0bf5bcbd89300dc43ac6d6dc6f7907c38b9f3c072f9dc67f853df26844f209");
  expect(turns).toBeGreaterThan(200);
});

test("the Patricia root is a trie library's at every length, past where the keys grow", async () => {
  const [body] = fc.sample(fc.uint8Array({ minLength: 530, maxLength: 530 }), { seed: 8, numRuns: 1 });
  const trie = new MerklePatriciaTrie();
  for (const [offset, byte] of body.entries()) {
    await trie.put(RLP.encode(offset), RLP.encode(byte));
    expect(await patriciaRoot(body.subarray(0, offset + 1)), `${offset + 1} bytes`).toEqual(trie.root());
  }
});

test.each([
  [zeros(32), "0xad676aa337a485e4728a0b240d92b3ef7b3c372d06d189322bfd5f61f1e7203e"],
  ["V3", "0xf6f555f9b42aee5708d31e0c0abe2741dc1f34cc6fb6f9547e7b8c72e7801615"],
  ["V5", "0x6b8d2be4b44e995326811ae97f6fb9c97d9615e40090e451b7823317b40048ab"],
])("the Merkle root of %s, with and without its zero fill", async (name, root) => {
  const filled = Buffer.concat([bodyOf(name)], 2 ** 17);
  expect([await merkleRoot(bodyOf(name)), await merkleRoot(filled)].map(toHex)).toEqual([root, root]);
});

test("a body has no Merkle root if it is too long for py-evm, or if filling would complete a chunk", async () => {
  expect([await merkleRoot(new Uint8Array(2 ** 17 + 32)), await merkleRoot(fromHex("01aa"))]).toEqual([null, null]);
});
