import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { SignableENR } from "@chainsafe/enr";
import { generateKeyPair } from "@libp2p/crypto/keys";
import { createBeaconConfig } from "@lodestar/config";
import { ssz } from "@lodestar/types";
import { beforeAll, beforeEach, describe, expect, test, vi } from "vitest";
import { DiskFullError } from "../../core/disk-room.ts";
import { clearNotices, currentNotices } from "../../core/notices.ts";
import { NextFork } from "../../node/sources/p2p/discovery/next-fork.ts";
import { consensusFields } from "../../node/sources/p2p/discovery/record.ts";
import { PeerFile } from "../../node/sources/p2p/peers/peer-file.ts";
import { NOTICE_AFTER } from "../../node/sources/p2p/sync/stall-notice.ts";
import { ServingStore } from "../../node/store/serving-store.ts";
import { SILENT } from "../support/pipeline.ts";
import { scratchDir } from "../support/scratch.ts";
import { withBlobs } from "./blobs.ts";
import { setSlot, startChain } from "./chain.ts";
import { startNode } from "./test-node.ts";
import { startDiscoverablePeer, startPeer } from "./test-peer.ts";

let chain;
let tip;
beforeAll(async () => {
  chain = await startChain();
  tip = chain.grow(withBlobs(chain.grow(chain.genesis, 2)), 12);
});
beforeEach(() => {
  setSlot(12);
  const patience = vi.spyOn(NOTICE_AFTER, "ms", "get").mockReturnValue(500);
  return () => [patience.mockRestore(), clearNotices()];
});

const shows = (node, topic, pattern) => node.until(`${pattern}`, () => pattern.test(currentNotices()[topic] ?? ""));
const configWith = (changes) => createBeaconConfig({ ...chain.config, ...changes }, chain.config.genesisValidatorsRoot);
const discovering = (...peers) => ({ disableDiscovery: false, bootNodes: peers.map((peer) => peer.record()) });

async function recordWith(fields) {
  return Object.assign(SignableENR.createFromPrivateKey(await generateKeyPair("secp256k1"), fields), {
    ip: "127.0.0.1",
    udp: 1,
  });
}

describe("what holds the index up is a notice, until the head moves", () => {
  const claiming = (changes) => ({ lies: ({ status }) => ({ status: () => ({ ...status(), ...changes }) }) });

  test.each([
    ["a peer of another fork", claiming({ forkDigest: new Uint8Array(4) }), /no peers. .* another network or fork/],
    ["a peer ahead of our clock", claiming({ headSlot: 99 }), /no peers. .* ahead of this machine's clock/],
    ["a peer that began later", claiming({ earliestAvailableSlot: 9 }), /at slot 0: no peer still keeps the blocks/],
    ["a peer with few columns", { supernode: false }, /no peer keeps some of the data columns/],
    ["a peer without blocks", { lies: () => ({ firstBlockSlot: () => 99 }) }, /no peer serves valid blocks/],
    ["a peer without data", { lies: () => ({ firstSidecarSlot: () => 99 }) }, /no peer serves the blobs, columns/],
  ])("%s", async (_, options, cause) => {
    await using node = await startNode(chain);
    await shows(node, "peers", /^The node has no peers. Check the firewall/);
    await using useless = await startPeer(chain, tip, options);
    await useless.dial(node);
    await shows(node, "peers", cause);
    await using _good = await (await startPeer(chain, tip)).connect(node);
    await node.reaches(tip);
    await shows(node, "peers", /^$/);
  });

  test("a disk without room for sidecars is waited out, and is not blamed on peers", async () => {
    await using node = await startNode(chain);
    await shows(node, "peers", /no peers/);
    const full = vi.spyOn(ServingStore.prototype, "addSidecars").mockImplementation((_, sidecars) => {
      if (sidecars.length > 0) throw new DiskFullError("serving.sqlite");
    });
    await using peer = await (await startPeer(chain, tip)).connect(node);
    try {
      await shows(node, "disk", /is full/);
      await shows(node, "peers", /^$/);
    } finally {
      full.mockRestore();
    }
    await node.reaches(tip);
    expect([currentNotices().disk, node.penalties(peer)]).toEqual([undefined, []]);
  });

  test("peers that are as far behind the clock as we are", async () => {
    setSlot(40);
    await using node = await startNode(chain);
    await using _peer = await (await startPeer(chain, tip)).connect(node);
    await shows(node, "peers", /^Most peers have no block after slot 12/);
  });
});

describe("a next fork that we lack", () => {
  const GLOAS = { GLOAS_FORK_EPOCH: 3 };
  const BLOBS = { BLOB_SCHEDULE: [{ EPOCH: 3, MAX_BLOBS_PER_BLOCK: 21 }] };

  test("is told ahead of time, and is the cause afterwards, also after a restart", async () => {
    await using cleanup = new AsyncDisposableStack();
    const upgraded = { ...chain, config: configWith(GLOAS) };
    const peers = [];
    while (peers.length < 5) peers.push(cleanup.use(await startDiscoverablePeer(upgraded, tip)));
    const flags = discovering(...peers);
    const first = await startNode(chain, { flags });
    {
      await using node = first;
      await shows(node, "next_fork", /^Most peers announce a fork at epoch 3 \(.* UTC\) .* will stop there/);
    }
    await cleanup.disposeAsync();

    setSlot(30);
    await using node = await startNode(chain, { flags, dataDir: first.dataDir, databaseUrl: first.databaseUrl });
    await shows(node, "next_fork", /it has passed/);
    // By then the head has stood still for longer than the patience.
    const { updatedAt } = await node.report();
    await node.until("two rounds of notices", () => Date.now() - updatedAt > 2500);
    expect([currentNotices().peers, node.lines.filter((line) => /firewall/.test(line))]).toEqual([undefined, []]);
  });

  async function witnesses(count, changes, ip = () => "127.0.0.1") {
    const fields = consensusFields(configWith(changes), 12, ssz.fulu.Metadata.defaultValue());
    return Promise.all(
      Array.from({ length: count }, async (_, at) => ({ ip: ip(at), record: await recordWith(fields) })),
    );
  }

  function watch(ours = {}, { remembered = null, lastSlot = Number.POSITIVE_INFINITY } = {}) {
    const clock = { slot: 12, startOf: () => 0 };
    const nextFork = new NextFork(remembered, { config: configWith(ours), clock, lastSlot, log: SILENT });
    const epochAfter = (groups, finalizedEpoch = 0) => {
      nextFork.update(groups.flat(), finalizedEpoch);
      return nextFork.fork?.epoch ?? null;
    };
    return { clock, nextFork, epochAfter };
  }

  test("takes five peers on different networks, who are most of ours", async () => {
    const [four, five, others] = await Promise.all([witnesses(4, GLOAS), witnesses(5, GLOAS), witnesses(5, {})]);
    const [together, apart] = await Promise.all([
      witnesses(9, GLOAS, (at) => `192.0.2.${at}`),
      witnesses(9, GLOAS, (at) => `198.18.${at}.1`),
    ]);
    const epochs = [[four], [five, others], [together], [apart], [five, four, others]].map((groups) =>
      watch().epochAfter(groups),
    );
    expect(epochs).toEqual([null, null, null, 3, 3]);
  });

  test("may be a change of the blob schedule, and is none that we have or warn of already", async () => {
    const [blobs, gloas] = await Promise.all([witnesses(5, BLOBS), witnesses(5, GLOAS)]);
    const otherCount = { BLOB_SCHEDULE: [{ EPOCH: 3, MAX_BLOBS_PER_BLOCK: 15 }] };
    expect([{}, otherCount, BLOBS].map((ours) => watch(ours).epochAfter([blobs]))).toEqual([3, 3, null]);
    expect([{ GLOAS_FORK_EPOCH: 4 }, GLOAS].map((ours) => watch(ours).epochAfter([gloas]))).toEqual([3, null]);
    expect(watch({}, { lastSlot: 23 }).epochAfter([gloas])).toBeNull();
    const garbled = await Promise.all(
      [3, 16, 16, 16, 16, 16].map(async (length) => ({
        ip: "127.0.0.1",
        record: await recordWith({ eth2: new Uint8Array(length).fill(0x7f) }),
      })),
    );
    expect(watch().epochAfter([garbled])).toBeNull();
  });

  test("goes when peers call it off, when our chain finalizes past it, or with an upgrade", async () => {
    const [gloas, others] = await Promise.all([witnesses(5, GLOAS), witnesses(5, {})]);
    const { clock, nextFork, epochAfter } = watch();
    expect([[gloas], [], [others], [gloas]].map((groups) => epochAfter(groups))).toEqual([3, 3, null, 3]);
    expect(watch(GLOAS, { remembered: nextFork.fork }).epochAfter([])).toBeNull();
    clock.slot = 50;
    expect([epochAfter([others], 3), epochAfter([others], 4)]).toEqual([3, null]);
    expect(currentNotices()).toEqual({});
  });
});

describe("good peers are remembered", () => {
  test("and dialled after a restart with no boot node, but not one that misbehaved", async () => {
    await using good = await startDiscoverablePeer(chain, tip);
    await using bad = await startDiscoverablePeer(chain, tip);
    const first = await startNode(chain, { flags: discovering(good, bad) });
    {
      await using node = first;
      await node.until("both peers", async () => (await node.db.p2pPeer.count()) === 2);
      await bad.askRaw("ping", 1, Uint8Array.of(1, 2, 3));
      await node.punishes(bad);
    }
    const { dataDir, databaseUrl } = first;
    expect(JSON.parse(readFileSync(join(dataDir, "peers.json"))).records).toEqual([good.record()]);
    await using node = await startNode(chain, { flags: discovering(), dataDir, databaseUrl });
    await node.says(new RegExp(`peer ${good.id} is connected, outbound`));
  });

  test("but a node on loopback is offered none from elsewhere", async () => {
    const { Discv5 } = await import("@chainsafe/discv5");
    const { Dialer } = await import("../../node/sources/p2p/peers/dialer.ts");
    // Both are stubbed, so that nothing is contacted even if the rule is broken.
    using added = vi.spyOn(Discv5.prototype, "addEnr").mockImplementation(() => {});
    using offered = vi.spyOn(Dialer.prototype, "offer").mockReturnValue(false);
    const fields = consensusFields(chain.config, 12, ssz.fulu.Metadata.defaultValue());
    const [far, near] = [await recordWith(fields), await recordWith(fields)];
    const records = [Object.assign(far, { ip: "192.0.2.1", tcp: 1 }), Object.assign(near, { tcp: 1 })];
    const dataDir = scratchDir();
    const json = { records: records.map((record) => record.encodeTxt()), nextFork: null };
    writeFileSync(join(dataDir, "peers.json"), JSON.stringify(json));
    await using node = await startNode(chain, { flags: discovering(), dataDir });
    await node.until("a search", () => added.mock.calls.length > 0);
    expect(new Set(added.mock.calls.map(([{ ip }]) => ip))).toEqual(new Set(["127.0.0.1"]));
    expect(offered.mock.calls.map(([{ id }]) => id)).toEqual([near.peerId.toString()]);
  });

  test.each(["", "{", "null", '{"records":["enr:x"],"nextFork":null}', '{"records":[],"nextFork":{"epoch":1e300}}'])(
    "in a file that is replaced when it holds %j",
    async (text) => {
      const path = join(scratchDir(), "peers.json");
      writeFileSync(path, text);
      const file = await PeerFile.load(path, SILENT);
      expect([file.records, file.nextFork]).toEqual([[], null]);
      file.save([(await recordWith({})).toENR()], null, () => true);
      expect((await PeerFile.load(path, SILENT)).records).toHaveLength(1);
    },
  );

  test("up to 64, the latest first, through a time with none and one in which nothing can be written", async () => {
    const path = join(scratchDir(), "later", "peers.json");
    const records = await Promise.all(Array.from({ length: 70 }, async () => (await recordWith({})).toENR()));
    const file = await PeerFile.load(path, SILENT);
    for (const connected of [records.slice(10), records.slice(0, 12)]) file.save(connected, null, () => true);
    mkdirSync(join(path, ".."));
    file.save([], null, () => true);
    const ids = (list) => list.map(({ nodeId }) => nodeId);
    expect(ids((await PeerFile.load(path, SILENT)).records)).toEqual(ids(records.slice(0, 64)));
  });
});
