import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { isFinalForMost } from "../../node/sources/p2p/availability/final-payloads.ts";
import { RESPONSE_LIMITS } from "../../node/sources/p2p/req-resp/client.ts";
import { Requests } from "../../node/sources/p2p/req-resp/requests.ts";
import { scratchDir } from "../support/scratch.ts";
import { withBlobs } from "./blobs.ts";
import { ancestry, blockAt, setSlot, startChain } from "./chain.ts";
import { startNode } from "./test-node.ts";
import { startPeer } from "./test-peer.ts";

const GLOAS = { FULU_FORK_EPOCH: 0, GLOAS_FORK_EPOCH: 1 };
const slotsFrom = (first, last) => Array.from({ length: last - first + 1 }, (_, at) => first + at);

/** A node that starts at this block, and backfills to genesis. */
function startAt(chain, block) {
  const checkpointState = join(scratchDir(), "state.ssz");
  writeFileSync(checkpointState, block.post.serialize());
  const history = { genesisBackfill: true, rateLimited: false, reconstruct: null };
  return startNode(chain, { flags: { checkpointState }, options: { history } });
}

async function expectPayloads(node, tip, slots) {
  const slotOf = new Map(ancestry(tip).map(({ root, slot }) => [root.slice(2), slot]));
  const indexed = async () =>
    (await node.db.executionPayload.findMany())
      .map(({ blockRoot }) => slotOf.get(Buffer.from(blockRoot).toString("hex")))
      .filter((slot) => slot >= 9 && slot < tip.slot)
      .sort((a, b) => a - b);
  await node.until("the payloads", async () => (await indexed()).length >= slots.length);
  expect(await indexed()).toEqual(slots);
}

describe("envelopes that peers have pruned", () => {
  let chain;
  /** It has finalized epoch 8, so slots before 40 are pruned. */
  let tip;
  beforeAll(async () => {
    chain = await startChain({ config: GLOAS });
    tip = chain.grow(withBlobs(chain.grow(chain.genesis, 20)), 82);
  });

  test.each(["caplin", "prysm", "prysm-7.1.6"])(
    "range sync goes on without those of %s, at no cost to it",
    async (client) => {
      setSlot(83);
      await using node = await startAt(chain, blockAt(tip, 8));
      await using peer = await (await startPeer(chain, tip, { client })).connect(node);
      await node.reaches(tip);
      await expectPayloads(node, tip, slotsFrom(40, 81));
      expect(node.penalties(peer)).toEqual([]);
      await expect(
        peer.network.requests.envelopesByRange(peer.remote, { firstSlot: 30, lastSlot: 50 }),
      ).rejects.toThrow(/^error 3/);
    },
  );

  test.each([
    ["caplin", /complete: the oldest block is at slot 0/],
    ["prysm", /backfill waits at slot 8/],
    ["prysm-7.1.6", /complete: the oldest block is at slot 0/],
  ])("backfill goes on without those of %s, at no cost to it", async (client, end) => {
    setSlot(83);
    await using node = await startAt(chain, blockAt(tip, 64));
    await using peer = await (await startPeer(chain, tip, { client })).connect(node);
    await node.until("the oldest Gloas block", () => node.db.block.findFirst({ where: { slot: 8 } }));
    await node.says(end);
    await expectPayloads(node, tip, slotsFrom(40, 81));
    expect(node.penalties(peer)).toEqual([]);
  });

  test("they are taken from another peer that still has them", async () => {
    setSlot(83);
    await using node = await startAt(chain, blockAt(tip, 8));
    // Its blocks are not to be had, so the other one serves every batch.
    const lies = () => ({ firstBlockSlot: () => 999 });
    await using keeper = await (await startPeer(chain, tip, { lies })).connect(node);
    await node.until("its refusal", () => node.lines.some((line) => line.startsWith("syncing")));
    await using caplin = await (await startPeer(chain, tip, { client: "caplin" })).connect(node);
    await node.reaches(tip);
    await expectPayloads(node, tip, slotsFrom(9, 81));
    expect([keeper, caplin].flatMap(node.penalties)).toEqual([]);
  });

  test("it takes most of the peers that are past a slot to make it final", () => {
    const peer = (headSlot, finalizedSlot) => ({ status: { headSlot }, hasFinalized: (slot) => slot < finalizedSlot });
    const [liar, honest, syncing] = [peer(99, 96), peer(99, 80), peer(5, 0)];
    expect([79, 90].map((slot) => isFinalForMost([liar, honest, syncing, syncing], slot))).toEqual([true, false]);
    expect(isFinalForMost([], 0)).toBe(false);
  });
});

describe.each([
  ["blocks and columns", { FULU_FORK_EPOCH: 0 }, ["blocksByRange", "sidecarsByRange"]],
  ["blocks, envelopes and columns", GLOAS, ["blocksByRange", "envelopesByRange", "sidecarsByRange"]],
])("%s that do not fit in one response", (_, config, methods) => {
  let chain;
  let tip;
  beforeAll(async () => {
    chain = await startChain({ config });
    tip = chain.grow(chain.genesis, 9);
    for (const slot of [10, 11, 12, 13, 14, 15, 26, 27, 28]) tip = withBlobs(chain.grow(tip, slot));
    tip = chain.grow(tip, 44);
  });

  test.each([
    ["too large", () => vi.spyOn(RESPONSE_LIMITS, "bytes", "get").mockReturnValue(config === GLOAS ? 2500 : 9000)],
    ["too slow", () => vi.spyOn(RESPONSE_LIMITS, "slow", "get").mockReturnValue({ bytes: 2500, ms: 0 })],
  ])("come in parts when they are %s, forward and back, at no cost to the peer", async (_, lowerLimit) => {
    using _limit = lowerLimit();
    using cleanup = new DisposableStack();
    const spies = methods.map((method) => cleanup.use(vi.spyOn(Requests.prototype, method)));
    setSlot(45);
    await using node = await startAt(chain, blockAt(tip, 24));
    await using peer = await (await startPeer(chain, tip)).connect(node);
    await node.reaches(tip);
    await node.says(/backfill is complete: the oldest block is at slot 0/);
    await expectPayloads(node, tip, slotsFrom(9, 43));
    await node.until("every block's columns", async () => (await node.db.dataCheck.count()) === 9);
    expect(node.penalties(peer)).toEqual([]);
    for (const { mock } of spies) expect(mock.settledResults.some(({ value }) => value?.isCut)).toBe(true);
  });
});
