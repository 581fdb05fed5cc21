import { expect, it, vi } from "vitest";
import { BlockError } from "../../../chain/block-error.ts";
import { ZERO_HASH } from "../../../fork-choice/payloads.ts";
import { BlockWithData } from "../availability/availability.ts";
import { Lookups } from "./lookups.ts";

/** The block at slot N has the root N, and builds on N - 1. The chain starts with block 0. */
const blockOf = (root) => ({
  root,
  slot: Number(root),
  parentRoot: String(root - 1),
  signed: { message: { body: {} } },
});

function setUp({ importBlock = () => {}, download = (block) => block, hasFullParents = false } = {}) {
  const [known, asked, penalties] = [new Set(["0"]), [], []];
  const importer = {
    isPaused: false,
    accepts: () => true,
    async import([{ block }]) {
      importBlock(block);
      known.add(block.root);
    },
  };
  const payloads = { size: 0, search: vi.fn(async () => "imported") };
  const lookups = new Lookups({
    chain: {
      config: { SLOT_DURATION_MS: 8 },
      finalizedSlot: 0,
      head: () => ({ slot: 0 }),
      getBlock: (root) => known.has(root),
      lacksParentPayload: () => hasFullParents,
    },
    availability: { expect: (block) => new BlockWithData(block, []), collect() {}, isEnvelopeGone: () => false },
    requests: {
      async blockByRoot({ id }, root) {
        asked.push(id);
        return download(blockOf(root));
      },
    },
    ...{ importer, payloads, peers: { ready: [] }, log: { debug() {} } },
  });
  const peers = [0, 1, 2, 3, 4, 5].map((id) => ({
    ...{ id, isConnected: true, openRequests: id, allowance: { waitMs: 0 }, reward() {} },
    penalize: (penalty) => penalties.push(`${penalty} ${id}`),
  }));
  return { lookups, payloads, importer, peers, asked, penalties };
}

const failingWith = (error) => () => {
  throw error;
};

it("goes back 64 blocks and no further", async () => {
  const { lookups, peers } = setUp();
  expect(await lookups.search("65", peers)).toBe("too_deep");
  expect(await lookups.search("64", peers)).toBe("imported");
});

it("asks four peers at most, each once, and none that has gone", async () => {
  const { lookups, peers, asked } = setUp({ download: () => null });
  peers[0].isConnected = false;
  expect([await lookups.search("1", peers), asked]).toEqual(["failed", [1, 2, 3, 4]]);
});

it("passes a child's peers on to its full parent's payload, with the attempts that the parent has used", async () => {
  let refusals = 2;
  const download = (block) => (block.root === "1" && refusals-- > 0 ? null : block);
  const { lookups, payloads, peers } = setUp({ download, hasFullParents: true });
  expect(await lookups.search("2", peers)).toBe("imported");
  expect(payloads.search).toHaveBeenLastCalledWith("1", expect.arrayContaining(peers), 2);
});

it("runs 200 at once at most, of which some are kept for blocks from gossip", async () => {
  const { lookups, peers, asked } = setUp({ download: () => new Promise(() => {}) });
  const results = Array.from({ length: 300 }, (_, at) => lookups.search(String(at + 1), peers));
  expect(await results[299]).toBe("dropped");
  expect(asked).toHaveLength(184);
});

it("takes a block from gossip while a peer stalls its download", async () => {
  const { lookups, peers, asked } = setUp({ download: () => new Promise(() => {}) });
  const result = lookups.search("1", peers);
  await expect.poll(() => asked).toEqual([0]);
  lookups.offer(blockOf("1"), peers[1], 0);
  expect(await result).toBe("imported");
});

it("looks up nothing while the engine is offline, and never the zero root", async () => {
  const { lookups, importer, peers, asked } = setUp();
  expect(await lookups.search(ZERO_HASH, peers)).toBe("dropped");
  importer.isPaused = true;
  expect([await lookups.search("1", peers), asked]).toEqual(["dropped", []]);
});

it.each([
  ["an invalid block", new BlockError(1, { code: "bad_state_root" }), "invalid", [0], ["fatal 0", "fatal 1"]],
  ["a bad copy", new BlockError(1, { code: "bad_proposer_signature" }), "failed", [0, 1], ["severe 0", "severe 1"]],
  ["an invalid payload", new BlockError(1, { code: "invalid_payload" }), "dropped", [0], []],
  ["an error of our own", new Error("the disk is full"), "failed", [0], []],
])("blames the right peers for %s", async (_, error, result, asked, penalties) => {
  const { lookups, peers, ...seen } = setUp({ importBlock: failingWith(error) });
  expect(await lookups.search("1", peers.slice(0, 2))).toBe(result);
  expect(seen).toMatchObject({ asked, penalties });
});
