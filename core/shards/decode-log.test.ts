import { RLP } from "@ethereumjs/rlp";
import fc from "fast-check";
import { sign } from "viem/accounts";
import { expect, test } from "vitest";
import { fromHex, toHex } from "../bytes.ts";
import { decodeLog } from "./decode-log.ts";
import { TOPICS } from "./events.ts";
import { keccak, word } from "./evm.ts";
import { prysmHeaderHash } from "./header-hash.ts";

const RULES = { shardCount: 100, periodLength: 5, committeeSize: 135, quorum: 90, notaryLockup: 16_128 };
/** Of private key 1. */
const ADDRESS = "0x7e5f4552091a69125d5dfcb7b8c2659029395bdf";
const ROOT = "0xa65096a83e3aa4df9e2967eded690f569fa4ebca0f17002d487d243b45ad03c0";

/** From py-evm's tests (MIT): shard 0, periods 5 and 6. */
const RLP_LOGS = [
  "0xf9011f8005a0548cb741e565bc030f2b831d558cc197cddd1e7aab9549e77910ddbe65dde4b2a00000000000000000000000000000000000000000000000000000000000000000a074785f6c6973742074785f6c6973742074785f6c6973742074785f6c69737420947e5f4552091a69125d5dfcb7b8c2659029395bdfa0706f73745f737461706f73745f737461706f73745f737461706f73745f737461a0726563656970742072656365697074207265636569707420726563656970742001b860000000000000000000000000000000000000000000000000000000000000001b2c3dbf1b660db4c5eba798dbccd187105767247e6648cdd9c664a81af5fc217a194d54c0ba0a4b57c4eb70edc45367c6a1044b0e5f29b5a9339d214c9ea8016c00000000000000000000000000000000000000000000000000000000000000010000000000000000000000000000000000000000000000000000000000000001",
  "0xf9011f8006a0a149733c7160ada7d19fbec374c95c8a677303909c1d36f9a8bb994e3af96bbea0000e88d3cd262be90531edadf213219cf94a1fa296483307ba323a7c5519c7e9a074785f6c6973742074785f6c6973742074785f6c6973742074785f6c69737420947e5f4552091a69125d5dfcb7b8c2659029395bdfa0706f73745f737461706f73745f737461706f73745f737461706f73745f737461a0726563656970742072656365697074207265636569707420726563656970742002b860000000000000000000000000000000000000000000000000000000000000001b933e6e5627669b1b51d5b0759b311ad7c2bbff17fd44aec86dd66e8886b7d76b7bbdb064b4bea863a662113b5056dff996f589828cd973644c4dbbf739e261d500000000000000000000000000000000000000000000000000000000000000010000000000000000000000000000000000000000000000000000000000000002",
];
const FLAT_LOGS = [
  "0x000000000000000000000000000000000000000000000000000000000000000534c998a5b8325a1276f385558aae7f5c3f8a40023d289f39649d2fcdd7d49100000000000000000000000000000000000000000000000000000000000000000074785f6c6973742074785f6c6973742074785f6c6973742074785f6c697374200000000000000000000000007e5f4552091a69125d5dfcb7b8c2659029395bdf706f73745f737461706f73745f737461706f73745f737461706f73745f7374617265636569707420726563656970742072656365697074207265636569707420000000000000000000000000000000000000000000000000000000000000000100000000000000000000000000000000000000000000000000000000000000010000000000000000000000000000000000000000000000000000000000000001",
  "0x0000000000000000000000000000000000000000000000000000000000000006833a3857300f5dc95cb88d3473ea3158c7d386ac0537d614662f9de55c610c230e5f6e7e4d527c69ee38d61018b7fd8cc5d563abddcfaaaf704a43fd870cf6bf74785f6c6973742074785f6c6973742074785f6c6973742074785f6c697374200000000000000000000000007e5f4552091a69125d5dfcb7b8c2659029395bdf706f73745f737461706f73745f737461706f73745f737461706f73745f7374617265636569707420726563656970742072656365697074207265636569707420000000000000000000000000000000000000000000000000000000000000000200000000000000000000000000000000000000000000000000000000000000010000000000000000000000000000000000000000000000000000000000000002",
];

const asWord = (value) => word(typeof value === "string" ? fromHex(value) : value);

/** In period 5 unless told, and with bytes as hex. */
function decode(name, indexed, data, more = {}) {
  const topics = [TOPICS[name] ?? name, ...indexed.map((value) => toHex(asWord(value)))];
  const hex = Array.isArray(data) ? toHex(Buffer.concat(data.map(asWord))) : data;
  const event = decodeLog({ block: 25, logIndex: 0, transactionHash: ROOT, topics, data: hex, ...more }, RULES);
  const fields = Object.entries(event.header ?? event.vote ?? event.entry ?? event);
  return Object.fromEntries(
    fields.map(([field, value]) => [field, value instanceof Uint8Array ? toHex(value) : value]),
  );
}

test("the topics are those of the 2018 contracts", () => {
  expect(TOPICS).toEqual({
    RegisterNotary: "0x42cc700f5b78a74c6520ec5341d7c49eeaa8f89015e714b4d7207c947c2d19ec",
    DeregisterNotary: "0xa528ff03c83165bca6de116822fb727543effc08e4e22a2447925ffe5e136462",
    ReleaseNotary: "0x2443ae687d261a634cadc8eba71424fe46a8663d8c30011d2bebca3a4c999c90",
    AddHeader: "0x24a51436697045b93a79a2bda900b05055f1e1e91b021b4c2fb6f67cbb0b2e95",
    SubmitVote: "0x30070ae8079c39b04eac5372c1e108238a47bc888ecab315a9f53171d5e4c301",
    HeaderAdded: "0x2d0a86178d2fd307b47be157a766e6bee19bc26161c32f9781ee0e818636f09c",
    VoteSubmitted: "0xc99370212b708f699fb6945a17eb34d0fc1ccd5b45d88f4d9682593a45d6e833",
    NotaryRegistered: "0xa4fe15c53db34d35a5117acc26c27a2653dc68e2dadfc21ed211e38b7864d7a7",
    NotaryDeregistered: "0x90e5afdc8fd31453dcf6e37154fa117ddf3b0324c96c65015563df9d5e4b5a75",
    NotaryReleased: "0xaee20171b64b7f3360a142659094ce929970d6963dcea8c34a9bf1ece8033680",
    AttesterRegistered: "0x9e36cf4a00da2cfda2c9456ba639ee573dbdf53e4487daf51b66d98232d726cc",
    AttesterDeregistered: "0xd7731db8678a142362195505e228a3625ff64ce27c12ff97dd5c4b859a2346c1",
    AttesterReleased: "0x0953df78e93a11708482200aba752831b653dcd4bc029159b6830e8e5e1099fc",
    CollationAddedRlp: "0xb5da743db0f96d16a9da315d6923801ff0e66da1c09a46b12f664d8e10730b06",
    CollationAddedFlat: "0x958667edf54aea9dfa5bee21b2b49f7c1144e45ba06822a3a58f6390a9a1c543",
  });
});

test.each([
  [
    "CollationAddedRlp",
    RLP_LOGS,
    "0x000e88d3cd262be90531edadf213219cf94a1fa296483307ba323a7c5519c7e9",
    "0x21555c0259d72746b5a1fdba80ec20de603fc41dbca0e5091bf1ed1dd16373d1",
  ],
  [
    "CollationAddedFlat",
    FLAT_LOGS,
    "0x0e5f6e7e4d527c69ee38d61018b7fd8cc5d563abddcfaaaf704a43fd870cf6bf",
    "0x794fe71e569fc9f5a0f6fb968bec050b9cecb4776ec2c9e33f3f7775ba36ea73",
  ],
])("py-evm's %s logs give their headers", (name, logs, firstHash, secondHash) => {
  const repeated = (text) => toHex(Buffer.from(text.repeat(4)));
  const common = {
    shard: 0,
    isNewHead: true,
    proposer: ADDRESS,
    bodyRoot: repeated("tx_list "),
    stateRoot: repeated("post_sta"),
    receiptRoot: repeated("receipt "),
  };
  expect([decode(name, [0], logs[0]), decode(name, [0], logs[1], { block: 34 })]).toMatchObject([
    { ...common, period: 5, score: 1, hash: firstHash, parentHash: toHex(word(0)) },
    { ...common, period: 6, score: 2, hash: secondHash, parentHash: firstHash },
  ]);
});

test("a Vyper header has py-evm's hash once its proposer is known", () => {
  const bodyRoot = "0xad676aa337a485e4728a0b240d92b3ef7b3c372d06d189322bfd5f61f1e7203e";
  const logged = { dialect: "vyper", shard: 0, period: 5, bodyRoot };
  expect(decode("AddHeader", [0], [5, bodyRoot])).toEqual({ ...logged, proposer: null, hash: null });
  expect(decode("AddHeader", [0], [5, bodyRoot], { proposer: ADDRESS })).toEqual({
    ...logged,
    proposer: ADDRESS,
    hash: "0xdb99f5e00c516b15e9ca858fa14b1d5a8daf4ddfbd8bf52d2c44aff26690fe03",
  });
});

test("a Prysm header has the hash that its proposer signs", async () => {
  const { hash } = decode("HeaderAdded", [0], [ROOT, 5, ADDRESS]);
  expect(hash).toBe("0x66bb359b29291da749507e5d3be47e4e51ec4cb51e55cd98e8f456a53285ba72");
  expect(hash).toBe(toHex(keccak(fromHex(`f83980a0${ROOT.slice(2)}0594${ADDRESS.slice(2)}80`))));
  const { r, s, yParity } = await sign({ hash, privateKey: toHex(word(1)) });
  const signature = Uint8Array.of(...fromHex(r), ...fromHex(s), yParity);
  expect(toHex(signature)).toBe(
    "0xc51e14ff742d994f3376af136dd064e6bae57de16b1ae417771978c307e3a4c138ca5bdfd7b91aff1239834c56a0679fc3e4df460c785a1a0e46f260f36970a700",
  );

  const header = { shard: 0, period: 5, bodyRoot: fromHex(ROOT), proposer: fromHex(ADDRESS) };
  const bare = { shard: 1, period: 1, bodyRoot: new Uint8Array(), proposer: new Uint8Array() };
  expect(
    [prysmHeaderHash(header, signature), prysmHeaderHash(header, word(0)), prysmHeaderHash(bare)].map(toHex),
  ).toEqual([
    "0x54bdefe7ceb8cab53e42ff3aec32d27a185e3da52939e40720ac5bd6fbeb109b",
    "0x1123e96ebd05cd5f1b1d9a3dfc38f9a4949bc21b0ea8430cfbd0f4505e37ea78",
    "0x424f7686ef28071a0e178fc791ea0380c6844e8878d364d6baf4a3f79fd6786e",
  ]);
});

const VOTE = { shard: 99, period: 5, bodyRoot: ROOT, notary: ADDRESS };
const entry = (change) => ({ change, notary: ADDRESS, poolIndex: 7 });

test.each([
  ["SubmitVote", [99], [5, ROOT, ADDRESS], VOTE],
  ["VoteSubmitted", [99], [ROOT, 5, ADDRESS], VOTE],
  ["RegisterNotary", [ADDRESS], [7], entry("registered")],
  ["DeregisterNotary", [ADDRESS], [7, 5], entry("deregistered")],
  ["ReleaseNotary", [ADDRESS], [7], entry("released")],
  ...["Notary", "Attester"].flatMap((role) => [
    [`${role}Registered`, [], [ADDRESS, 7], entry("registered")],
    [`${role}Deregistered`, [], [ADDRESS, 7, 5], entry("deregistered")],
    [`${role}Released`, [], [ADDRESS, 7], entry("released")],
  ]),
])("%s is decoded", (name, indexed, data, expected) => {
  expect(decode(name, indexed, data)).toEqual(expected);
});

/** The first RLP log, with one field changed. */
function withField(position, value) {
  const fields = RLP.decode(fromHex(RLP_LOGS[0].slice(0, -128))).with(position, value);
  return toHex(RLP.encode(fields)) + RLP_LOGS[0].slice(-128);
}

test.each([
  [
    "no event of the four dialects",
    toHex(keccak(Buffer.from("CollationAdded(uint256,bytes,bool,uint256)"))),
    [0],
    RLP_LOGS[0],
  ],
  ["number of topics is 1, not 2", "AddHeader", [], [5, ROOT]],
  ["number of topics is 2, not 1", "NotaryRegistered", [0], [ADDRESS, 7]],
  ["data is 96 bytes, not 64", "AddHeader", [0], [5, ROOT, 0]],
  ["shard is 100, outside 0 to 99", "AddHeader", [100], [5, ROOT]],
  ["shard is -1,", "SubmitVote", [-1], [5, ROOT, ADDRESS]],
  [`shard is ${2n ** 255n},`, "HeaderAdded", [2n ** 255n], [ROOT, 5, ADDRESS]],
  [`period is ${2n ** 64n + 5n},`, "AddHeader", [0], [2n ** 64n + 5n, ROOT]],
  ["period is 4, but with 5 blocks a period its block is in 5", "AddHeader", [0], [4, ROOT]],
  ["period is 6,", "DeregisterNotary", [ADDRESS], [7, 6]],
  [`pool index is ${-(2n ** 127n)},`, "RegisterNotary", [ADDRESS], [-(2n ** 127n)]],
  ["notary is not an address", "RegisterNotary", [ROOT], [7]],
  ["number and its score differ", "CollationAddedFlat", [0], `${FLAT_LOGS[0].slice(0, -2)}02`],
  ["new-head flag is 2", "CollationAddedFlat", [0], [5, 0, 0, 0, 0, 0, 0, 1, 2, 1]],
  ["name different shards", "CollationAddedRlp", [1], RLP_LOGS[0]],
  ["not an RLP list", "CollationAddedRlp", [0], "0x"],
  ["not an RLP list", "CollationAddedRlp", [0], `${RLP_LOGS[0]}00`],
  ["not an RLP list", "CollationAddedRlp", [0], withField(2, [])],
  ["coinbase is 32 bytes, not 20", "CollationAddedRlp", [0], withField(5, word(1))],
  ["over 4096 bytes", "CollationAddedRlp", [0], withField(9, new Uint8Array(4000))],
])("a log is malformed: %s", (reason, name, indexed, data) => {
  expect(decode(name, indexed, data)).toEqual({ is: "malformed", reason: expect.stringContaining(reason) });
});

test("no damage to a log gets past as an exception, or as a value out of range", () => {
  const damage = fc.array(fc.tuple(fc.nat(353), fc.nat(255)), { maxLength: 3 });
  const logs = fc.constantFrom(["CollationAddedRlp", RLP_LOGS[0]], ["CollationAddedFlat", FLAT_LOGS[0]]);
  fc.assert(
    fc.property(logs, damage, fc.option(fc.nat(353), { freq: 2 }), ([name, hex], changes, length) => {
      const data = fromHex(hex);
      for (const [offset, byte] of changes) data[offset] = byte;
      const { is, shard, period, hash } = decode(name, [0], toHex(data.subarray(0, length ?? undefined)));
      if (is !== "malformed") expect([shard, period, hash.length]).toEqual([0, 5, 66]);
    }),
    { seed: 8, numRuns: 1000 },
  );
});
