import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test } from "vitest";
import { fromHex, toHex } from "../../core/bytes.ts";
import { scratchDir } from "../support/scratch.ts";
import { spoiled, withBlobs } from "./blobs.ts";
import { blockAt, setSlot, startChain } from "./chain.ts";
import { startNode } from "./test-node.ts";
import { startPeer } from "./test-peer.ts";

const FORKS = {
  blob: { DENEB_FORK_EPOCH: 0, ELECTRA_FORK_EPOCH: 2 },
  data_column: { FULU_FORK_EPOCH: 0 },
};
let chain;
let node;
let tip;

/** For the tests of one group, each of which starts at the head that the last one left. */
function useNode(config) {
  beforeAll(async () => {
    chain = await startChain({ config });
    tip = chain.genesis;
    setSlot(0);
    node = await startNode(chain);
    return () => node[Symbol.asyncDispose]();
  });
}

/** The new tip has blobs. */
function advance(slots) {
  tip = withBlobs(chain.grow(tip, tip.slot + slots));
  setSlot(tip.slot);
}

const withholding = () => ({ sidecars: () => [] });
const spoiling = ({ sidecars }) => ({ sidecars: (...asked) => sidecars(...asked).map(spoiled) });

describe.each(["blob", "data_column"])("%s", (kind) => {
  useNode(FORKS[kind]);

  test.each([
    ["withholds them from a range", 9, withholding, /^moderate: it withheld/],
    ["spoils them in a range", 9, spoiling, /^fatal: it served an invalid sidecar/],
    ["withholds them from a lookup", 1, withholding, /^moderate: it withheld/],
    ["spoils them in a lookup", 1, spoiling, /^fatal: it served an invalid sidecar/],
  ])(`a block waits for its ${kind} sidecars while its peer %s`, async (_, slots, lies, penalty) => {
    advance(slots);
    await using bad = await startPeer(chain, tip, { lies });
    await bad.dial(node);
    expect(await node.punishes(bad)).toMatch(penalty);
    expect(node.chain.getBlock(tip.root)).toBeUndefined();

    await using honest = await (await startPeer(chain, tip)).connect(node);
    await node.reaches(tip);
    expect(node.penalties(honest)).toEqual([]);
  });

  test(`${kind} sidecars from gossip complete a block, are validated, and are then served`, async () => {
    const behind = tip;
    advance(1);
    // They serve nothing of the new block, so gossip is the only way.
    await using peer = await (await startPeer(chain, behind)).connect(node);
    await using bad = await (await startPeer(chain, behind)).connect(node);
    const topic = `${kind}_sidecar`;
    await node.until("subscriptions", () => peer.joined(peer.topicOf("beacon_block")));
    const wanted = tip.sidecars.filter(({ index }) => peer.joined(peer.topicOf(topic, index)));
    expect(wanted).toHaveLength(kind === "blob" ? 2 : 8);

    await bad.publish(topic, spoiled(wanted[0]).ssz, wanted[0].index);
    expect(await node.punishes(bad)).toMatch(/^severe: .* KZG proof is wrong/);
    await bad.publish(topic, wanted[0].ssz, wanted[1].index);
    await node.says(new RegExp(`disconnecting peer ${bad.id}: .* wrong subnet`));
    for (const { ssz, index } of wanted) await peer.publish(topic, ssz, index);
    await peer.publish("beacon_block", tip.ssz);
    await node.reaches(tip);
    expect(node.penalties(peer)).toEqual([]);

    const kept = kind === "blob" ? [0, 1] : [...peer.remote.columns];
    const all = wanted.map(({ index }) => index);
    const check = await node.until("a record", () =>
      node.db.dataCheck.findUnique({ where: { root: fromHex(tip.root) } }),
    );
    expect(check.indices).toEqual(all);
    const { requests } = peer.network;
    for (const { items: served } of [
      await requests.sidecarsByRoot(peer.remote, kind, { root: tip.root, indices: all }),
      await requests.sidecarsByRange(peer.remote, kind, { firstSlot: tip.slot, lastSlot: tip.slot }, all),
    ]) {
      expect(served.map(({ ssz }) => toHex(ssz))).toEqual(kept.map((index) => toHex(tip.sidecars[index].ssz)));
    }
  });
});

describe("with few holders", () => {
  useNode(FORKS.data_column);

  test("columns come from whoever holds them, and a peer is not blamed for those that it does not", async () => {
    advance(9);
    const served = [];
    const lies = ({ block }) => ({ block: (root) => served.push(root) && block(root) });
    await using small = await (await startPeer(chain, tip, { supernode: false, lies })).connect(node);
    const { uncoveredColumns } = await node.report(({ syncState }) => syncState === "stalled");
    expect(uncoveredColumns.length).toBeGreaterThanOrEqual(4);
    await using holder = await (await startPeer(chain, tip, { lies })).connect(node);
    await node.reaches(tip);
    expect([small, holder].flatMap(node.penalties)).toEqual([]);
    // The batch was kept meanwhile, and only its last block was asked for again.
    expect(served.filter((root) => root !== tip.root)).toHaveLength(8);
  });
});

test("backfill fetches the sidecars too, advertises only as far back as it has them, and drops them when old", async () => {
  chain = await startChain({ config: { DENEB_FORK_EPOCH: 0, ELECTRA_FORK_EPOCH: 2, FULU_FORK_EPOCH: 3 } });
  tip = chain.genesis;
  for (const slots of [9, 9, 9, 5]) advance(slots);
  const checkpointState = join(scratchDir(), "state.ssz");
  writeFileSync(checkpointState, tip.post.serialize());
  const history = { genesisBackfill: true, rateLimited: false, reconstruct: null };
  await using late = await startNode(chain, { flags: { checkpointState }, options: { history } });
  const lacking = blockAt(tip, 9);
  const lies = ({ sidecars }) => ({
    sidecars: (root, indices) => (root === lacking.root ? [] : sidecars(root, indices)),
  });
  await using _peer = await (await startPeer(chain, tip, { lies })).connect(late);
  await late.says(/backfill is complete/);
  const checkOf = ({ root }) => late.db.dataCheck.findUnique({ where: { root: fromHex(root) } });
  expect((await late.until("a record", () => checkOf(blockAt(tip, 18)))).indices).toEqual([0, 1]);
  expect(await checkOf(lacking)).toBeNull();

  await using asker = await (await startPeer(chain, tip)).connect(late);
  const { requests } = asker.network;
  expect(asker.remote.status.earliestAvailableSlot).toBe(10);
  const { items: blobs } = await requests.sidecarsByRange(asker.remote, "blob", { firstSlot: 10, lastSlot: 18 }, []);
  expect(blobs.map(({ slot, index }) => [slot, index])).toEqual([
    [18, 0],
    [18, 1],
  ]);
  const ids = { root: blockAt(tip, 27).root, indices: [...asker.remote.columns] };
  const columns = async () => (await requests.sidecarsByRoot(asker.remote, "data_column", ids)).items;
  expect(await columns()).toHaveLength(4);

  // Outside the retention window a block needs no sidecars.
  advance(9);
  setSlot(tip.slot + 8 * (chain.config.MIN_EPOCHS_FOR_DATA_COLUMN_SIDECARS_REQUESTS + 1));
  await using bare = await (await startPeer(chain, tip, { lies: withholding })).connect(late);
  await late.reaches(tip);
  expect(late.penalties(bare)).toEqual([]);
  await late.until("pruning", async () => (await columns()).length === 0);
});
