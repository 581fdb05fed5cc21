import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { ENR } from "@chainsafe/enr";
import { privateKeyFromRaw } from "@libp2p/crypto/keys";
import { ssz } from "@lodestar/types";
import { expect, test } from "vitest";
import { readEngineSettings } from "../../apps/cli/servers.ts";
import { fromHex, toHex } from "../../core/bytes.ts";
import { digestAt } from "../../node/sources/p2p/digests.ts";
import { startEngine } from "../support/engine.ts";
import { orphanRoots } from "../support/index.ts";
import { scratchDir } from "../support/scratch.ts";
import { ancestry, blockAt, setSlot, startChain } from "./chain.ts";
import { startNode } from "./test-node.ts";
import { startDiscoverablePeer, startPeer } from "./test-peer.ts";

const arrivalOf = (node, { root }) =>
  node.until("an arrival", () => node.db.blockArrival.findUnique({ where: { root: fromHex(root) } }));

test("it syncs across every fork from peers on TCP, QUIC and IPv6, and follows gossip across a blob-schedule change", async () => {
  const chain = await startChain({
    config: { BLOB_SCHEDULE: [{ EPOCH: 14, MAX_BLOBS_PER_BLOCK: 12 }] },
    scenario: { missedSlots: [24, 33, 96] },
  });
  let tip = chain.grow(chain.genesis, 108);
  setSlot(108);
  await using tcp = await startPeer(chain, tip);
  await using quic = await startPeer(chain, tip, { quic: true });
  await using ipv6 = await startPeer(chain, tip, { address: "::1" });
  const libp2pAddresses = [
    tcp.addresses()[0],
    quic.addresses().find((address) => address.includes("quic")),
    ipv6.addresses()[0],
  ];
  await using node = await startNode(chain, { flags: { libp2pAddresses, listenAddress: ["127.0.0.1", "::1"] } });
  await node.reaches(tip);
  await node.until("three peers", async () => (await node.db.p2pPeer.count()) === 3);
  const rows = await node.db.p2pPeer.findMany();
  expect(Object.fromEntries(rows.map(({ id, transport, address }) => [id, [transport, address]]))).toEqual({
    [tcp.id]: ["tcp", null],
    [quic.id]: ["quic", null],
    [ipv6.id]: ["tcp", null],
  });
  expect(await arrivalOf(node, blockAt(tip, 50))).toMatchObject({ via: "range" });

  const [before, after] = [111, 112].map((slot) => tcp.topicOf("beacon_block", null, slot));
  for (const [slot, peer] of [
    [109, tcp],
    [110, quic],
    [111, ipv6],
    [112, quic],
    [113, tcp],
  ]) {
    if (slot === 110) expect(tcp.joined(after)).toBe(false);
    setSlot(slot);
    if (slot === 110) await node.until("the next topics, two slots early", () => tcp.joined(after));
    tip = chain.grow(tip, slot);
    await peer.publish("beacon_block", tip.ssz);
    await node.reaches(tip);
    expect(await arrivalOf(node, tip)).toMatchObject({ via: "gossip" });
  }
  expect(tcp.joined(before)).toBe(true);
  setSlot(128);
  await node.until("the old topics to be left", () => !tcp.joined(before));
  expect([tcp, quic, ipv6].flatMap(node.penalties)).toEqual([]);
});

test("it leaves the topics while it is far behind its peers, and joins them again at the head", async () => {
  const chain = await startChain({ config: { ALTAIR_FORK_EPOCH: 100 } });
  const tip = chain.grow(chain.genesis, 40, { firstSlot: 38 });
  setSlot(0);
  await using node = await startNode(chain);
  await using watcher = await (await startPeer(chain, chain.genesis)).connect(node);
  const topic = watcher.topicOf("beacon_block");
  await node.until("subscriptions", () => watcher.joined(topic));

  setSlot(40);
  await using ahead = await startPeer(chain, tip);
  const asked = [];
  await ahead.answerRaw("beacon_blocks_by_range", (stream) => void asked.push(stream));
  await ahead.connect(node);
  await node.until("the topics to be left", () => !watcher.joined(topic));
  for (const stream of asked) stream.abort(new Error("no"));
  await using _source = await (await startPeer(chain, tip)).connect(node);
  await node.reaches(tip);
  await node.until("subscriptions", () => watcher.joined(topic));
});

test("a range is put together from peers that each have a part of it", async () => {
  const chain = await startChain({ config: { ALTAIR_FORK_EPOCH: 100 } });
  const tip = chain.grow(chain.genesis, 120);
  setSlot(120);
  const lies = ({ status }) => ({ status: () => ({ ...status(), earliestAvailableSlot: 50 }) });
  await using node = await startNode(chain);
  await using recent = await (await startPeer(chain, tip, { lies })).connect(node);
  await using old = await (await startPeer(chain, blockAt(tip, 60))).connect(node);
  await node.reaches(tip);
  expect(Math.min(...recent.ranges.map(({ firstSlot }) => firstSlot))).toBeGreaterThanOrEqual(50);
  expect([recent, old].flatMap(node.penalties)).toEqual([]);
});

test.each([
  ["a few blocks, which it looks up", 22],
  ["more blocks than a lookup goes back", 90],
])("a partition heals with a reorg of %s", async (_, lastSlot) => {
  const chain = await startChain({ config: { ALTAIR_FORK_EPOCH: 100 } });
  const common = chain.grow(chain.genesis, 16);
  // Neither side finalizes. Ours has few votes, and the other side has more.
  const ours = chain.grow(common, lastSlot - 1, { missedVoteRate: 0.9 });
  const theirs = chain.grow(common, lastSlot, { firstSlot: 18, missedVoteRate: 0.5 });
  setSlot(lastSlot);
  await using node = await startNode(chain);
  await using near = await (await startPeer(chain, ours)).connect(node);
  await node.reaches(ours);

  await using far = await (await startPeer(chain, theirs)).connect(node);
  await node.reaches(theirs);
  const lost = ancestry(ours).filter(({ slot }) => slot > common.slot);
  expect(await orphanRoots(node.databaseUrl)).toEqual(new Set(lost.map(({ root }) => root)));
  expect([near, far].flatMap(node.penalties)).toEqual([]);
});

test("it finds a peer through a local boot node, and keeps its key and its chain over a restart", async () => {
  const chain = await startChain({
    config: { FULU_FORK_EPOCH: 0, BLOB_SCHEDULE: [{ EPOCH: 50, MAX_BLOBS_PER_BLOCK: 12 }] },
  });
  const tip = chain.grow(chain.genesis, 12);
  setSlot(12);
  // Fixed, so that the two ids are far apart and any search of the boot node's table is likely to find the other.
  const keyOf = (fill) => privateKeyFromRaw(new Uint8Array(32).fill(fill));
  await using boot = await startDiscoverablePeer(chain, chain.genesis, { quic: true, privateKey: keyOf(1) });
  const bootNodes = [boot.record()];
  await using holder = await startDiscoverablePeer(chain, tip, { quic: true, privateKey: keyOf(2), bootNodes });
  writeFileSync(join(chain.folder, "bootstrap_nodes.yaml"), `# ours\n- ${boot.record()}\n`);

  let [place, first] = [];
  {
    await using node = await startNode(chain, { flags: { disableDiscovery: false } });
    await node.reaches(tip);
    first = await node.report();
    place = { dataDir: node.dataDir, databaseUrl: node.databaseUrl };
    expect(await node.until("the peer", () => node.db.p2pPeer.findUnique({ where: { id: holder.id } }))).toMatchObject({
      transport: "quic",
    });
  }
  const { kvs, peerId, ip } = ENR.decodeTxt(first.enr);
  expect([peerId.toString(), ip]).toEqual([first.peerId, "127.0.0.1"]);
  expect(ssz.phase0.ENRForkID.toJson(ssz.phase0.ENRForkID.deserialize(kvs.get("eth2")))).toEqual({
    fork_digest: toHex(digestAt(chain.config, 12)),
    next_fork_version: toHex(chain.config.FULU_FORK_VERSION),
    next_fork_epoch: "50",
  });
  expect(["cgc", "nfd", "syncnets"].map((key) => toHex(kvs.get(key)))).toEqual([
    "0x04",
    toHex(digestAt(chain.config, 400)),
    "0x00",
  ]);
  expect(ssz.phase0.AttestationSubnets.deserialize(kvs.get("attnets")).getTrueBitIndexes()).toEqual(
    first.attestationSubnets.toSorted((a, b) => a - b),
  );

  // As a supernode it has columns to serve that it did not keep, and so advertises only what comes next.
  await using again = await startNode(chain, { ...place, flags: { supernode: true } });
  expect([first.earliestSlot, await again.report()]).toMatchObject([0, { peerId: first.peerId, earliestSlot: 13 }]);
  expect(again.chain.head().root).toBe(tip.root);
});

test("from a checkpoint it backfills past a peer that leaves blocks out, and then serves what it got", async () => {
  const chain = await startChain();
  const tip = chain.grow(chain.genesis, 60);
  setSlot(60);
  const checkpointState = join(scratchDir(), "state.ssz");
  writeFileSync(checkpointState, blockAt(tip, 40).post.serialize());
  const history = { genesisBackfill: true, rateLimited: false, reconstruct: null };
  await using node = await startNode(chain, { flags: { checkpointState }, options: { history } });
  expect((await node.report()).earliestSlot).toBe(41);

  const lies = ({ canonical }) => ({ canonical: (range) => canonical({ ...range, firstSlot: range.firstSlot || 3 }) });
  await using peer = await (await startPeer(chain, tip, { lies })).connect(node);
  await node.says(/backfill is complete: the oldest block is at slot 0/);
  expect(node.penalties(peer)).toEqual(expect.arrayContaining(["moderate: it left out the block at slot 2"]));
  await node.report(({ earliestSlot }) => earliestSlot === 0);

  await using asker = await (await startPeer(chain, chain.genesis)).connect(node);
  const { items: served } = await asker.network.requests.blocksByRange(asker.remote, { firstSlot: 0, lastSlot: 63 });
  expect(served.map(({ root }) => root)).toEqual([...ancestry(tip)].map(({ root }) => root).reverse());
});

test("while the engine is offline it imports nothing, and then goes on with the batches that it has", async () => {
  const chain = await startChain();
  const tip = chain.grow(chain.genesis, 40);
  setSlot(41);
  using engine = await startEngine();
  const settings = await readEngineSettings({ executionEndpoint: engine.flags[1], executionJwt: engine.flags[3] });
  await using node = await startNode(chain, { options: { engine: settings } });
  const lies = ({ canonical }) => ({
    canonical(range) {
      engine.offline ||= peer.ranges.length === 0;
      return canonical(range);
    },
  });
  await using peer = await startPeer(chain, tip, { lies });
  await peer.connect(node);
  await node.report(({ syncState }) => syncState === "paused");
  expect(node.chain.head().slot).toBe(0);

  engine.offline = false;
  await node.reaches(tip);
  expect(peer.ranges.map(({ firstSlot }) => firstSlot)).toEqual([1, 25]);
  expect(node.penalties(peer)).toEqual([]);
  expect(node.lines.filter((line) => /engine is (offline|online)/.test(line))).toHaveLength(2);
});

test("it keeps to its target of peers, and never drops a static one", async () => {
  const chain = await startChain({ config: { ALTAIR_FORK_EPOCH: 100 } });
  setSlot(1);
  await using friend = await startPeer(chain, chain.genesis);
  await using node = await startNode(chain, { flags: { targetPeers: 1, libp2pAddresses: friend.addresses() } });
  await using stranger = await (await startPeer(chain, chain.genesis)).connect(node);
  await node.says(new RegExp(`disconnecting peer ${stranger.id}: we have enough peers`));
  await node.until("one peer", async () => (await node.db.p2pPeer.findMany()).map(({ id }) => id).join() === friend.id);
});
