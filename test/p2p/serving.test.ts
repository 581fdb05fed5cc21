import { ssz } from "@lodestar/types";
import { afterAll, beforeAll, expect, test } from "vitest";
import { fromHex, toHex } from "../../core/bytes.ts";
import { registry } from "../../core/metrics.ts";
import { slotOfBlockSsz } from "../../node/encoding/block.ts";
import { leastBusy } from "../../node/sources/p2p/peers/peer.ts";
import { metadataType, statusType } from "../../node/sources/p2p/req-resp/protocols.ts";
import { encodePayload, readPayload } from "../../node/sources/p2p/req-resp/ssz-snappy.ts";
import { blockAt, finalityOf, setSlot, startChain } from "./chain.ts";
import { startNode } from "./test-node.ts";
import { startPeer } from "./test-peer.ts";

const ANY_SIZE = { minSize: 0, maxSize: 2 ** 20 };
let chain;
let node;
let tip;

beforeAll(async () => {
  chain = await startChain({ config: { ALTAIR_FORK_EPOCH: 4 }, scenario: { missedSlots: [30] } });
  tip = chain.grow(chain.genesis, 60);
  setSlot(60);
  node = await startNode(chain, { flags: { serveEpochs: 3 } });
  await using _source = await (await startPeer(chain, tip)).connect(node);
  await node.reaches(tip);
  await node.report(({ earliestSlot }) => earliestSlot === 16);
});
afterAll(() => node[Symbol.asyncDispose]());

const connect = async () => (await startPeer(chain, chain.genesis)).connect(node);
const range = (startSlot, count, step = 1) =>
  encodePayload(ssz.phase0.BeaconBlocksByRangeRequest.serialize({ startSlot, count, step }));

/** Each chunk as its result code and its payload. */
async function readAll(reader, { contextBytes = 0 } = {}) {
  const chunks = [];
  while (!(await reader.isAtEnd())) {
    const code = await reader.readByte();
    if (code === 0) await reader.read(contextBytes);
    chunks.push([code, await readPayload(reader, ANY_SIZE)]);
  }
  return chunks;
}

test("every version of status and metadata is answered", async () => {
  await using peer = await connect();
  for (const version of [1, 2]) {
    const type = statusType(version);
    const asked = encodePayload(type.serialize({ ...type.defaultValue(), forkDigest: peer.remote.status.forkDigest }));
    const [[, answer]] = await readAll(await peer.askRaw("status", version, asked));
    expect(type.toJson(type.deserialize(answer))).toEqual({
      fork_digest: toHex(peer.remote.status.forkDigest),
      finalized_root: finalityOf(tip).block.root,
      finalized_epoch: "5",
      head_root: tip.root,
      head_slot: "60",
      ...(version === 2 && { earliest_available_slot: "16" }),
    });
  }
  for (const version of [1, 2, 3]) {
    const [[, answer]] = await readAll(await peer.askRaw("metadata", version));
    expect(metadataType(version).deserialize(answer).attnets.getTrueBitIndexes()).toHaveLength(2);
  }
});

test("a peer is pinged as part of its greeting", async () => {
  await using peer = await startPeer(chain, chain.genesis);
  let pings = 0;
  await peer.answerRaw("ping", (stream) => {
    pings++;
    stream.send(Buffer.concat([Uint8Array.of(0), encodePayload(new Uint8Array(8))]));
    return stream.close();
  });
  await peer.dial(node);
  await node.until("the peer to be listed", () => node.db.p2pPeer.findUnique({ where: { id: peer.id } }));
  expect(pings).toBeGreaterThan(0);
});

test("a range runs from the final blocks into the later ones, and one from before what is kept is refused", async () => {
  await using peer = await connect();
  const { requests } = peer.network;
  const { items: blocks } = await requests.blocksByRange(peer.remote, { firstSlot: 28, lastSlot: 99 });
  expect(blocks.map(({ slot }) => slot)).toEqual(
    Array.from({ length: 33 }, (_, at) => 28 + at).filter((slot) => slot !== 30),
  );
  await expect(requests.blocksByRange(peer.remote, { firstSlot: 15, lastSlot: 20 })).rejects.toMatchObject({
    kind: "unavailable",
  });
  const found = await Promise.all(
    [toHex(tip.signed.message.stateRoot), blockAt(tip, 20).root, blockAt(tip, 59).root].map((root) =>
      requests.blockByRoot(peer.remote, root),
    ),
  );
  expect(found.map((block) => block?.slot)).toEqual([undefined, 20, 59]);
  expect(node.penalties(peer)).toEqual([]);
});

test("blocks by head run back from any block that is held", async () => {
  await using peer = await connect();
  const slotsFrom = async ({ root }, count) => {
    const asked = ssz.fulu.BeaconBlocksByHeadRequest.serialize({ beaconRoot: fromHex(root), count });
    const reader = await peer.askRaw("beacon_blocks_by_head", 1, encodePayload(asked));
    return (await readAll(reader, { contextBytes: 4 })).map(([, block]) => slotOfBlockSsz(block));
  };
  expect(await slotsFrom(blockAt(tip, 41), 3)).toEqual([41, 40, 39]);
  expect(await slotsFrom(blockAt(tip, 31), 2)).toEqual([31, 29]);
  expect(await slotsFrom({ root: toHex(tip.signed.message.stateRoot) }, 9)).toEqual([]);
});

test("a Prysm is asked for no more blocks than it allows, by range or by root, and others are preferred meanwhile", async () => {
  await using peer = await connect();
  await using other = await connect();
  const { remote, network } = peer;
  remote.agent = "Prysm/v7.1.2";
  for (const firstSlot of [16, 17, 18])
    await network.requests.blocksByRange(remote, { firstSlot, lastSlot: firstSlot + 31 });
  other.remote.openRequests = 2;
  expect(leastBusy([remote, other.remote])).toBe(other.remote);

  const held = [
    network.requests.blocksByRange(remote, { firstSlot: 20, lastSlot: 51 }),
    network.requests.blockByRoot(remote, tip.root),
  ].map((request) => request.catch(({ kind }) => kind));
  await network.requests.number(remote, "ping", 0n);
  remote.markGone();
  expect(await Promise.all(held)).toEqual(["ended", "ended"]);
  expect(remote.allowance.waitMs).toBeGreaterThan(16_000);
});

test("version 1 carries phase0 blocks, and no others", async () => {
  await using peer = await connect();
  const chunks = await readAll(await peer.askRaw("beacon_blocks_by_range", 1, range(31, 2)));
  expect(chunks.map(([code]) => code)).toEqual([0, 1]);
  expect(toHex(chunks[0][1])).toBe(toHex(blockAt(tip, 31).ssz));
});

test.each([
  ["over the size of its type", () => encodePayload(new Uint8Array(25))],
  ["followed by more", () => Buffer.concat([range(20, 1), Uint8Array.of(0)])],
  ["damaged", () => range(20, 1).fill(0xaa, 15, 17)],
  ["for no slots", () => range(20, 0)],
])("a request that is %s gets an error and a penalty", async (_, bytes) => {
  await using peer = await connect();
  expect((await readAll(await peer.askRaw("beacon_blocks_by_range", 2, bytes()))).map(([code]) => code)).toEqual([1]);
  expect(node.penalties(peer)).toEqual([expect.stringMatching(/^severe: beacon_blocks_by_range/)]);
});

test("a third request at once gets an error and a penalty, and a peer that keeps it up is disconnected", async () => {
  await using peer = await connect();
  // These two send no request, and so stay open.
  for (const version of [1, 2]) await peer.askRaw("beacon_blocks_by_range", version);
  const [[code]] = await readAll(await peer.askRaw("beacon_blocks_by_range", 2, range(20, 1)));
  expect([code, ...node.penalties(peer)]).toEqual([
    139,
    "moderate: beacon_blocks_by_range: more than 2 requests at once",
  ]);
  await Promise.allSettled(Array.from({ length: 20 }, () => peer.askRaw("beacon_blocks_by_range", 2, range(20, 1))));
  await node.says(new RegExp(`disconnecting peer ${peer.id}`));
});

test("our own third request waits, and so is never refused", async () => {
  await using peer = await connect();
  const asked = Array.from({ length: 12 }, () =>
    peer.network.requests.blocksByRange(peer.remote, { firstSlot: 32, lastSlot: 60 }),
  );
  expect((await Promise.all(asked)).map(({ items }) => items.length)).toEqual(Array(12).fill(29));
  expect(node.penalties(peer)).toEqual([]);
});

test("a response over the quota is delayed and not refused, and the wait is exported", async () => {
  const waited = async () => {
    const { values } = await registry.getSingleMetric("slotwatch_p2p_response_wait_seconds").get();
    return (
      values.find(({ metricName, labels }) => metricName.endsWith("_sum") && labels.method === "beacon_blocks_by_root")
        ?.value ?? 0
    );
  };
  await using peer = await connect();
  const before = await waited();
  const roots = Buffer.concat(Array(150).fill(fromHex(blockAt(tip, 20).root)));
  const chunks = await readAll(await peer.askRaw("beacon_blocks_by_root", 2, encodePayload(roots)), {
    contextBytes: 4,
  });
  expect(chunks.map(([code]) => code)).toEqual(Array(150).fill(0));
  expect(await waited()).toBeGreaterThan(before);
  expect(node.penalties(peer)).toEqual([]);
});
