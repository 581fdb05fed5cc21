import { expect, test } from "vitest";
import { Random } from "../../node/devnet/random.ts";
import { ETH } from "../../node/devnet/scenario.ts";
import { loadServedChain } from "../live/served-chain.ts";
import { writeChain } from "../live/support.ts";
import { newStorage } from "../support/database.ts";
import { dumpIndex } from "../support/index.ts";
import { expectConformance } from "../support/reference.ts";
import { slotwatch } from "../support/slotwatch.ts";
import { blockAt, isFull } from "./chain.ts";
import { startNode } from "./test-node.ts";
import { startPeer } from "./test-peer.ts";

/** A chain folder with the spec's values, as CI has. Without one, the devnet stands in. */
const { GLOAS_CHAIN } = process.env;
/** Blocks whose messages are sent in any order. A peer may have eight of each kind waiting. */
const GROUP = 4;

const writeDevnet = () =>
  writeChain(72, {
    config: { FULU_FORK_EPOCH: 1, GLOAS_FORK_EPOCH: 2 },
    scenario: {
      missedSlots: [24, 50],
      orphanBranches: [{ slot: 57, length: 1 }],
      withheldPayloads: { rate: 0.1, slots: [32, 60] },
      latePayloads: [{ slot: 66 }],
      operations: [{ slot: 10, kind: "builderDeposit", builder: 0, amount: 100 * ETH }],
    },
  });

/** As the test peers have them. */
async function loadBlocks(folder) {
  const { blocks, envelopes, stateAfter, genesis } = await loadServedChain(folder);
  const byRoot = new Map();
  for (const block of blocks) {
    const [parent = null, envelope = null] = [byRoot.get(block.parentRoot), envelopes.get(block.root)];
    byRoot.set(block.root, { ...block, parent, envelope, post: stateAfter(block) });
  }
  return { chain: { folder, config: genesis.config, genesisTime: genesis.genesisTime }, blocks: [...byRoot.values()] };
}

test("a Gloas chain whose envelopes come late and out of order gives the index that its import gives", async () => {
  const folder = GLOAS_CHAIN ?? (await writeDevnet());
  const { chain, blocks } = await loadBlocks(folder);
  const head = blocks.at(-1);
  const imported = await newStorage();
  const importing = slotwatch(["import", folder, ...imported.flags]);

  // The first half comes by range, from a server that leaves every other envelope to be asked for by root.
  const lies = ({ canonicalPayloads }) => ({
    canonicalPayloads: (range) => canonicalPayloads(range).filter((_, at) => at % 2),
  });
  await using node = await startNode(chain);
  await using peer = await (await startPeer(chain, blockAt(head, head.slot / 2), { lies })).connect(node);
  await node.reaches(peer.tip);

  const random = new Random(8);
  const rest = blocks.filter(({ slot }) => slot > peer.tip.slot);
  const isOrphan = (block) => blockAt(head, block.slot) !== block;
  while (rest.length > 0) {
    // An orphan is taken only while its parent is the head.
    const size = rest.findIndex((block, at) => at === GROUP || (at > 0 && (isOrphan(block) || isOrphan(rest[0]))));
    const group = rest.splice(0, size < 0 ? rest.length : size);
    peer.tip = group.at(-1);
    const [builtOn, others] = [true, false].map((wanted) =>
      group.filter((block) => block.envelope && isFull(block, head) === wanted),
    );
    const messages = [
      ...group.map(({ ssz }) => ["beacon_block", ssz]),
      ...builtOn.map(({ envelope }) => ["execution_payload", envelope.ssz]),
    ].map((message, at) => ({ message, turn: random.fraction("order", peer.tip.slot, at) }));
    for (const { message } of messages.sort((a, b) => a.turn - b.turn)) await peer.publish(...message);
    await node.until(`slot ${peer.tip.slot}`, () => node.chain.getBlock(peer.tip.root));
    // No child will ask for these.
    for (const { root, envelope } of others) {
      await peer.publish("execution_payload", envelope.ssz);
      await node.until("a late envelope", () => node.chain.hasEnvelope(root));
    }
  }
  await node.reaches(head);
  expect(node.penalties(peer)).toEqual([]);

  await importing;
  const expected = await dumpIndex(imported.databaseUrl);
  await expect.poll(() => dumpIndex(node.databaseUrl), { interval: 1000, timeout: 60_000 }).toEqual(expected);
  if (GLOAS_CHAIN) await expectConformance(folder, node.databaseUrl);
});
