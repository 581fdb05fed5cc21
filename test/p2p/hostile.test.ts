import { once } from "node:events";
import { ssz } from "@lodestar/types";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { digestAt } from "../../node/sources/p2p/digests.ts";
import { Deadline } from "../../node/sources/p2p/req-resp/limits.ts";
import { encodePayload } from "../../node/sources/p2p/req-resp/ssz-snappy.ts";
import { altered, blockAt, forged, setSlot, startChain } from "./chain.ts";
import { startNode } from "./test-node.ts";
import { startPeer } from "./test-peer.ts";

const MIB = 2 ** 20;
let chain;
let node;
let tip;

beforeAll(async () => {
  chain = await startChain({ config: { ALTAIR_FORK_EPOCH: 1000 } });
  tip = chain.genesis;
  setSlot(0);
  node = await startNode(chain);
});
afterAll(() => node[Symbol.asyncDispose]());

/** The chain goes on, and the first peer to offer it is a bad one. Resolves with that peer's first penalty. */
async function meet(slots, startBadPeer) {
  tip = chain.grow(tip, tip.slot + slots);
  setSlot(tip.slot);
  await using bad = await startBadPeer();
  await bad.dial(node);
  const penalty = await node.punishes(bad);
  await using honest = await (await startPeer(chain, tip)).connect(node);
  await node.reaches(tip);
  expect(node.penalties(honest)).toEqual([]);
  return penalty;
}

const lying = (lies) => () => startPeer(chain, tip, { lies });
const chunk = (payload, digest = digestAt(chain.config, 0)) => Buffer.concat([Uint8Array.of(0), digest, payload]);
const answering = (respond) => async () => {
  const peer = await startPeer(chain, tip);
  await peer.answerRaw("beacon_blocks_by_range", respond);
  return peer;
};
const sending = (bytes) =>
  answering((stream) => {
    stream.send(bytes());
    return stream.close();
  });
const firstNew = () => blockAt(tip, tip.slot - 9);

test.each([
  [
    "declares a block of 4 GiB",
    () => chunk(Uint8Array.of(0x80, 0x80, 0x80, 0x80, 0x10)),
    /^fatal: .* outside the limits/,
  ],
  ["damages a frame", () => chunk(encodePayload(firstNew().ssz)).fill(0xaa, 22, 24), /^fatal: .* checksum is wrong/],
  [
    "ends in the middle of a block",
    () => chunk(encodePayload(firstNew().ssz)).subarray(0, 99),
    /^minor: .* ends in the middle/,
  ],
  [
    "sends bytes that are no block",
    () => chunk(encodePayload(new Uint8Array(999))),
    /^severe: .* not a signed beacon block/,
  ],
  ["names the wrong fork", () => chunk(encodePayload(firstNew().ssz), new Uint8Array(4)), /^severe: .* wrong fork/],
  ["sends a block that was not asked for", () => chunk(encodePayload(chain.genesis.ssz)), /^severe: .* not asked for/],
  [
    "answers with an error",
    () => Buffer.concat([Uint8Array.of(2), encodePayload(Buffer.from("no\n"))]),
    /^moderate: .* error 2 "no\\n"/,
  ],
])("a peer that %s", async (_, bytes, penalty) => {
  expect(await meet(10, sending(bytes))).toMatch(penalty);
});

test("a peer that stalls", async () => {
  const { renew } = Deadline.prototype;
  using _impatience = vi.spyOn(Deadline.prototype, "renew").mockImplementation(function (milliseconds) {
    renew.call(this, milliseconds / 4);
  });
  expect(
    await meet(
      10,
      answering(() => {}),
    ),
  ).toMatch(/^moderate: .* no answer in time/);
});

test("a peer that sends without end is cut off, and costs no memory", async () => {
  const used = () => {
    globalThis.gc();
    return process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers;
  };
  const before = used();
  let sent = 0;
  const padding = Buffer.concat([Uint8Array.of(0xfe, 0, 0, 1), Buffer.alloc(65_536)]);
  const flood = async (stream) => {
    // A block of 8 MiB is announced, and padding follows.
    stream.send(chunk(Buffer.from("80808004ff060000734e61507059", "hex")));
    for (; stream.status === "open" && sent < 256 * MIB; sent += padding.length) {
      if (!stream.send(padding)) await Promise.race([once(stream, "drain"), once(stream, "close")]);
    }
  };
  expect(await meet(10, answering(flood))).toMatch(/^fatal: .* frames are too long/);
  expect(sent).toBeLessThan(64 * MIB);
  expect(used() - before).toBeLessThan(32 * MIB);
});

test.each([
  ["by range", 10],
  ["by root", 1],
])("a peer that forges a proposer's signature, %s", async (_, slots) => {
  const lies = ({ block }) => ({ block: (root) => (root === tip.root ? forged(tip).ssz : block(root)) });
  expect(await meet(slots, lying(lies))).toMatch(/^severe: .* bad proposer signature/);
});

test.each([
  ["a wrong state root", 10, (message) => message.stateRoot.fill(1), /wrong state root/],
  [
    "a wrong proposer",
    1,
    (message) => Object.assign(message, { proposerIndex: (message.proposerIndex + 1) % 32 }),
    /rules|bad signature/,
  ],
  ["a bad signature in a range", 10, ({ body }) => body.randaoReveal.fill(0xc0, 0, 1).fill(0, 1), /RANDAO reveal/],
  [
    "a bad signature in its body",
    1,
    ({ body }) => body.attestations[0].signature.set(body.randaoReveal),
    /bad signature on attestation 0/,
  ],
])("a peer whose head has %s is banned, and cannot come back", async (_, slots, change, reason) => {
  let privateKey;
  const penalty = await meet(slots, async () => {
    const peer = await startPeer(chain, altered(tip, change));
    privateKey = peer.local.privateKey;
    return peer;
  });
  expect([penalty.split(":")[0], penalty]).toEqual(["fatal", expect.stringMatching(reason)]);

  await using again = await startPeer(chain, tip, { privateKey });
  const connection = await again.dial(node).catch(() => ({ status: "refused" }));
  await node.until("the door to shut", () => connection.status !== "open");
  expect(node.lines.filter((line) => line.startsWith(`peer ${again.id} is connected`))).toHaveLength(1);
});

test("a forged block on an old parent is refused without replaying that parent's state", async () => {
  tip = chain.grow(tip, tip.slot + 12);
  setSlot(tip.slot);
  await using _honest = await (await startPeer(chain, tip)).connect(node);
  await node.reaches(tip);
  const parent = blockAt(tip, tip.slot - 6);
  await using bad = await startPeer(chain, forged(chain.grow(parent, tip.slot, { firstSlot: tip.slot })));
  await bad.dial(node);
  expect(await node.punishes(bad)).toMatch(/^severe: .* bad proposer signature/);
  expect(node.chain.cachedStateAfter(parent.root)).toBeNull();
});

test("a peer that leaves blocks out of its ranges", async () => {
  const lies = ({ canonical }) => ({ canonical: (range) => canonical(range).slice(0, -2) });
  expect(await meet(12, lying(lies))).toMatch(/^moderate: it left out the block/);
});

test("a peer that claims a head which it does not have", async () => {
  const lies = ({ status }) => ({ status: () => ({ ...status(), headRoot: new Uint8Array(32).fill(7) }) });
  expect(await meet(1, lying(lies))).toMatch(/^minor: it does not serve block 0x0707/);
});

test("a peer that claims a far finality does not keep us from the true head", async () => {
  setSlot(1_000_000);
  const claim = { finalizedEpoch: 100_000, finalizedRoot: new Uint8Array(32).fill(8), headSlot: 900_000 };
  await using liar = await startPeer(chain, tip, {
    lies: ({ status }) => ({ status: () => ({ ...status(), ...claim }) }),
  });
  await liar.dial(node);
  expect(await node.punishes(liar)).toMatch(/^severe: it does not serve block 0x0808/);
  tip = chain.grow(tip, tip.slot + 10);
  await using honest = await (await startPeer(chain, tip)).connect(node);
  await node.reaches(tip);
  expect(node.penalties(honest)).toEqual([]);
});

test.each([
  [{ forkDigest: new Uint8Array(4) }, /another network or fork/],
  [{ headSlot: 2 ** 40 }, /in the future/],
  [{ finalizedEpoch: 2, finalizedRoot: ssz.Root.defaultValue().fill(9) }, /finalized another block in epoch 2/],
])("a peer on another chain is sent away: %#", async (claim, reason) => {
  await using peer = await startPeer(chain, tip, {
    lies: ({ status }) => ({ status: () => ({ ...status(), ...claim }) }),
  });
  await peer.dial(node);
  expect(await node.says(new RegExp(`disconnecting peer ${peer.id}`))).toMatch(reason);
  await node.says(new RegExp(`peer ${peer.id} is gone`));
});
