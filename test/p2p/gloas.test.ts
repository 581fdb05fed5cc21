import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { getPayloadAttestationDataSigningRoot } from "@lodestar/state-transition";
import { ssz } from "@lodestar/types";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { fromHex, toHex } from "../../core/bytes.ts";
import { ETH } from "../../node/devnet/scenario.ts";
import { bidOf } from "../../node/encoding/block.ts";
import { readJwtSecret } from "../../node/engine/settings.ts";
import { BlockProcessor } from "../../node/sources/p2p/sync/block-processor.ts";
import { startEngine } from "../support/engine.ts";
import { scratchDir } from "../support/scratch.ts";
import { spoiled, withBlobs } from "./blobs.ts";
import { altered, alteredEnvelope, ancestry, blockAt, finalityOf, keys, setSlot, startChain } from "./chain.ts";
import { bidLike, preferencesFor } from "./gloas-messages.ts";
import { aggregate, attestation, dutyFor, judgeAt, verdicts } from "./messages.ts";
import { startNode } from "./test-node.ts";
import { startPeer } from "./test-peer.ts";

const GLOAS = { FULU_FORK_EPOCH: 0, GLOAS_FORK_EPOCH: 1 };
const withholding = (...slots) => ({ withheldPayloads: { rate: 0, slots } });

// Each message comes from a new peer, and gossipsub stops listening to an address once about 65 have come from it.
describe("a node in Gloas", () => {
  let chain;
  let node;
  /** Each test leaves it as the node's head. */
  let tip;

  beforeAll(async () => {
    const operations = [{ slot: 2, kind: "builderDeposit", builder: 0, amount: 100 * ETH }];
    chain = await startChain({
      config: { ...GLOAS, SUBNETS_PER_NODE: 64 },
      scenario: { operations, stakedBidRate: 0 },
    });
    tip = chain.grow(chain.genesis, 33);
    setSlot(33);
    node = await startNode(chain);
    await catchUp(tip);
    return () => node[Symbol.asyncDispose]();
  });

  /** A slot later an honest peer brings the node to the block, and its payload. */
  async function catchUp(block) {
    tip = block;
    setSlot(tip.slot + 1);
    await using honest = await (await startPeer(chain, tip)).connect(node);
    await node.reaches(tip);
    await node.until("the head's envelope", () => node.chain.hasEnvelope(tip.root));
    expect(node.penalties(honest)).toEqual([]);
  }

  const judge = (...message) => judgeAt({ chain, node, tip }, ...message);
  const next = (changes) => chain.grow(tip, tip.slot + 1, changes);
  const unsigned = (block) =>
    alteredEnvelope(block, () => {}, { signer: (block.signed.message.proposerIndex + 1) % 32 });
  const enlarged = (block, options) =>
    alteredEnvelope(block, ({ payload }) => payload.transactions.push(Uint8Array.of(1)), options);

  test.each(
    [
      ["withholds its envelope", () => ({ envelope: null }), /^moderate: it withheld the envelope/],
      [
        "changes its envelope",
        (block) => ({ envelope: enlarged(block, { signer: null }) }),
        /^severe: .* bad builder sig/,
      ],
      ["withholds its columns", () => ({ sidecars: [] }), /^moderate: it withheld a sidecar/],
      ["spoils its columns", ({ sidecars }) => ({ sidecars: sidecars.map(spoiled) }), /^fatal: .* invalid sidecar/],
    ].flatMap(([what, ...rest]) => [
      [`${what} in a range`, 9, ...rest],
      [`${what} in a lookup`, 2, ...rest],
    ]),
  )("a child waits for its full parent while a peer %s", async (_, slots, lie, penalty) => {
    const parent = withBlobs(chain.grow(tip, tip.slot + slots - 1, { firstSlot: tip.slot + slots - 1 }));
    const child = chain.grow(parent, parent.slot + 1);
    setSlot(child.slot);
    await using bad = await startPeer(chain, { ...child, parent: { ...parent, ...lie(parent) } });
    await bad.dial(node);
    expect(await node.punishes(bad)).toMatch(penalty);
    expect([node.chain.getBlock(child.root), node.chain.hasEnvelope(parent.root)]).toEqual([undefined, false]);
    await catchUp(child);
  });

  test("an empty parent needs no envelope and no columns, and nobody pays for lacking them", async () => {
    const parent = withBlobs(next());
    const child = chain.grow({ ...parent, envelope: null, sidecars: [] }, parent.slot + 1, withholding(parent.slot));
    await catchUp(child);
    expect(node.chain.hasEnvelope(parent.root)).toBe(false);
  });

  test("columns and the envelope may overtake their block in gossip, and are then served", async () => {
    const block = withBlobs(next());
    setSlot(block.slot);
    // It serves nothing of the new block, so gossip is the only way.
    await using peer = await (await startPeer(chain, tip)).connect(node);
    await node.until("subscriptions", () => peer.joined(peer.topicOf("execution_payload")));
    const wanted = block.sidecars.filter(({ index }) => peer.joined(peer.topicOf("data_column_sidecar", index)));
    // The wait for a block is a part of a slot, which a busy machine could overrun.
    const { untilImported } = BlockProcessor.prototype;
    using _patience = vi.spyOn(BlockProcessor.prototype, "untilImported").mockImplementation(function (root) {
      return untilImported.call(this, root, 60_000);
    });
    for (const { ssz, index } of wanted) await peer.publish("data_column_sidecar", ssz, index);
    await peer.publish("execution_payload", block.envelope.ssz);
    await peer.publish("beacon_block", block.ssz);
    await node.until("the envelope", () => node.chain.hasEnvelope(block.root));
    tip = block;
    expect(node.penalties(peer)).toEqual([]);

    const { requests } = peer.network;
    const ids = { root: block.root, indices: wanted.map(({ index }) => index) };
    const { items: served } = await requests.sidecarsByRoot(peer.remote, "data_column", ids);
    expect(served.map(({ ssz }) => toHex(ssz))).toEqual(
      [...peer.remote.columns].map((at) => toHex(block.sidecars[at].ssz)),
    );
    const check = await node.until("the check", () =>
      node.db.dataCheck.findUnique({ where: { root: fromHex(block.root) } }),
    );
    expect(check.indices).toEqual(ids.indices);
  });

  test("gossip: blocks, envelopes and columns", async () => {
    const block = withBlobs(next());
    const child = chain.grow(block, block.slot + 1);
    setSlot(child.slot);
    const withBid = (change) => altered(block, ({ body }) => change(body.signedExecutionPayloadBid.message)).ssz;
    expect(
      await judge(
        "beacon_block",
        withBid((bid) => bid.parentBlockRoot.fill(1)),
      ),
    ).toMatch(/^reject, .* another parent/);
    expect(
      await judge(
        "beacon_block",
        withBid((bid) => bid.parentBlockHash.fill(1)),
      ),
    ).toMatch(/^reject, .* not of its branch/);
    const crowded = altered(block, ({ body }) => body.deposits.push(ssz.phase0.Deposit.defaultValue()));
    expect(await judge("beacon_block", crowded.ssz)).toBe("reject, severe: it has more than 0 deposits");
    expect(await judge("beacon_block", block.ssz)).toBe("accept");
    await node.reaches(block);

    const envelope = (copy) => judge("execution_payload", copy.ssz);
    const changed = (change) => envelope(alteredEnvelope(block, change));
    expect(await envelope(unsigned(block))).toBe("reject, severe: its signature is bad");
    expect(await changed(({ payload }) => payload.blockHash.fill(1))).toMatch(/^reject, severe: its block hash/);
    expect(await changed(({ payload }) => payload.slotNumber++)).toMatch(/^reject, severe: its slot/);
    expect(await changed((message) => Object.assign(message, { builderIndex: 0 }))).toMatch(/^reject, .* builder/);
    const exit = ssz.gloas.BuilderExitRequest.defaultValue();
    expect(await changed(({ executionRequests }) => executionRequests.builderExits.push(exit))).toMatch(
      /^reject, .* requests/,
    );
    // Its builder got it wrong in a way that only the import sees.
    expect(await changed(({ payload }) => payload.timestamp++)).toBe("accept");
    expect(await envelope(enlarged(block))).toBe("ignore");

    await using peer = await (await startPeer(chain, tip)).connect(node);
    const [index] = peer.remote.columns;
    const column = (bytes) => judge("data_column_sidecar", bytes, { subnet: index });
    const type = ssz.gloas.DataColumnSidecar;
    const value = type.deserialize(block.sidecars[index].ssz);
    expect(await column(spoiled(block.sidecars[index]).ssz)).toBe("reject, severe: its KZG proof is wrong");
    expect(await column(type.serialize({ ...value, column: value.column.slice(1) }))).toMatch(/^reject, .* malformed/);
    expect(await column(type.serialize({ ...value, slot: child.slot }))).toMatch(/^reject, severe: its slot/);
    const withBlobCount = (length) =>
      type.serialize({
        ...value,
        column: Array(length).fill(value.column[0]),
        kzgProofs: Array(length).fill(value.kzgProofs[0]),
      });
    const largest = withBlobCount(chain.config.MAX_BLOBS_PER_BLOCK_ELECTRA);
    expect(await column(largest)).toMatch(/^reject, .* malformed/);
    expect(await column(Buffer.concat([largest, Buffer.of(0)]))).toMatch(/^reject, .* over the topic's limit/);
    expect(await column(type.serialize({ ...value, slot: child.slot + 2 }))).toBe("ignore");
    expect(await column(block.sidecars[index].ssz)).toBe("accept");

    // The child is not passed on, but it brings the right envelope.
    peer.tip = child;
    const { ignore = 0 } = await verdicts("beacon_block");
    await peer.publish("beacon_block", child.ssz);
    await node.reaches(child);
    expect([(await verdicts("beacon_block")).ignore, node.penalties(peer)]).toEqual([ignore + 1, []]);
    await catchUp(child);
  });

  test("gossip: votes say whether the payload came, and one that says so fetches it", async () => {
    const block = next({ stakedBidRate: 1 });
    expect(bidOf(block).builderIndex).toBe(0);
    setSlot(block.slot);
    expect(await judge("beacon_block", block.ssz)).toBe("accept");
    await node.reaches(block);

    const committee = [...block.post.epochCtx.getPayloadTimelinessCommittee(block.slot)];
    const payloadVote = (validatorIndex, { signer = validatorIndex, ...change } = {}) => {
      const data = {
        beaconBlockRoot: fromHex(block.root),
        slot: block.slot,
        payloadPresent: false,
        blobDataAvailable: false,
        ...change,
      };
      const signature = keys.sign(block.post, [signer], getPayloadAttestationDataSigningRoot(chain.config, data));
      return judge(
        "payload_attestation_message",
        ssz.gloas.PayloadAttestationMessage.serialize({ validatorIndex, data, signature }),
      );
    };
    using counted = vi.spyOn(node.chain, "onPayloadVote");
    const [member, stranger] = [committee[0], [...Array(32).keys()].find((index) => !committee.includes(index))];
    expect(await payloadVote(stranger)).toMatch(/^reject, .* not in the committee/);
    expect(await payloadVote(32, { signer: member })).toMatch(/^reject, .* not in the committee/);
    expect(await payloadVote(member, { slot: 7 })).toBe("reject, severe: its slot is from before Gloas");
    expect(await payloadVote(member, { signer: stranger })).toBe("reject, severe: its signature is bad");
    expect(await payloadVote(member, { slot: block.slot - 2 })).toBe("ignore");
    expect(await payloadVote(member)).toBe("accept");
    expect(await payloadVote(member, { blobDataAvailable: true })).toBe("ignore");
    expect(counted.mock.calls.map(([, validators]) => [...validators])).toEqual([[member]]);

    const vote = (slot, index, options) => {
      const duty = dutyFor(block, slot, { index });
      return judge("beacon_attestation", attestation(duty, 0), { subnet: duty.subnet, ...options });
    };
    expect(await vote(block.slot, 2)).toMatch(/^reject, .* neither zero nor one/);
    expect(await vote(block.slot, 1)).toMatch(/^reject, .* in the slot of its block/);
    setSlot(block.slot + 1);
    expect(await vote(block.slot + 1, 1)).toMatch(/^ignore, moderate: it withheld the envelope/);
    // With no engine the payload stays optimistic, so the vote is not passed on.
    const duty = dutyFor(block, block.slot + 1, { index: 1 });
    expect(
      await judge("beacon_aggregate_and_proof", aggregate(duty, [0, 1], duty.committee[0]), { served: block }),
    ).toBe("ignore");
    expect(node.chain.hasEnvelope(block.root)).toBe(true);
    tip = block;
  });

  test("gossip: a column of an invalid block is rejected", async () => {
    const block = withBlobs(next());
    const usurper = (block.signed.message.proposerIndex + 1) % 32;
    const invalid = altered(block, (message) => Object.assign(message, { proposerIndex: usurper }));
    setSlot(block.slot);
    await using bad = await startPeer(chain, invalid);
    await bad.dial(node);
    await node.punishes(bad);
    await using peer = await (await startPeer(chain, tip)).connect(node);
    const [subnet] = peer.remote.columns;
    const type = ssz.gloas.DataColumnSidecar;
    const column = { ...type.deserialize(block.sidecars[subnet].ssz), beaconBlockRoot: fromHex(invalid.root) };
    expect(await judge("data_column_sidecar", type.serialize(column), { subnet })).toMatch(/^reject, .* is invalid/);
    await catchUp(block);
  });

  test("gossip: a staked builder's envelope, preferences and bids", async () => {
    const block = next({ stakedBidRate: 1 });
    setSlot(block.slot);
    expect(await judge("beacon_block", block.ssz)).toBe("accept");
    expect(await judge("execution_payload", unsigned(block).ssz)).toBe("reject, severe: its signature is bad");
    expect(await judge("execution_payload", block.envelope.ssz)).toBe("accept");
    await node.until("the envelope", () => node.chain.hasEnvelope(block.root));
    tip = block;

    const upcoming = next({ stakedBidRate: 1 });
    expect(await judge("proposer_preferences", preferencesFor(upcoming))).toBe("accept");
    const bid = (options) => judge("execution_payload_bid", bidLike(upcoming, {}, options));
    expect([await bid({ signer: 1 }), await bid()]).toEqual(["reject, severe: its signature is bad", "accept"]);
  });
});

test("a first Gloas block that does not build on the last Fulu payload is rejected", async () => {
  const chain = await startChain({ config: GLOAS });
  const tip = chain.grow(chain.genesis, 7);
  const block = chain.grow(tip, 8);
  setSlot(8);
  await using node = await startNode(chain);
  await using _source = await (await startPeer(chain, tip)).connect(node);
  await node.reaches(tip);
  const astray = altered(block, ({ body }) => {
    body.signedExecutionPayloadBid.message.parentBlockHash = tip.signed.message.body.executionPayload.parentHash;
  });
  expect(await judgeAt({ chain, node, tip }, "beacon_block", astray.ssz)).toMatch(/^reject, .* not of its branch/);
  expect(await judgeAt({ chain, node, tip }, "beacon_block", block.ssz)).toBe("accept");
});

test("a vote for a payload counts while that is optimistic, is passed on once it is valid, and rejected if not", async () => {
  const chain = await startChain({ config: { ...GLOAS, SUBNETS_PER_NODE: 64 } });
  const tip = chain.grow(chain.genesis, 10);
  setSlot(12);
  using engine = await startEngine({ syncing: true });
  const [, url, , jwtFile] = engine.flags;
  await using node = await startNode(chain, { options: { engine: { url, jwtSecret: await readJwtSecret(jwtFile) } } });
  await using _source = await (await startPeer(chain, tip)).connect(node);
  await node.until("the head's envelope", () => node.chain.hasEnvelope(tip.root));
  const judge = (...message) => judgeAt({ chain, node, tip }, ...message);
  const vote = (duty, position) => judge("beacon_attestation", attestation(duty, position), { subnet: duty.subnet });

  using counted = vi.spyOn(node.chain, "onVote");
  const [forPayload, against] = [1, 0].map((index) => dutyFor(tip, 11, { index }));
  expect([await vote(forPayload, 0), await vote(against, 1)]).toEqual(["ignore", "accept"]);
  await node.until("both votes to count", () => counted.mock.calls.length === 2);
  engine.syncing = false;
  await node.until("the engine's word", () => node.chain.payloadValidation(tip.root) === "valid");
  expect(await vote(forPayload, 2)).toBe("accept");

  const block = chain.grow(tip, 12, { firstSlot: 12 });
  engine.invalid.add(toHex(bidOf(block).blockHash));
  expect(await judge("beacon_block", block.ssz)).toBe("accept");
  expect(await judge("execution_payload", block.envelope.ssz)).toBe("accept");
  await node.says(/^the envelope for slot 12 .* holds invalid/);
  setSlot(13);
  expect(await vote(dutyFor(block, 13, { index: 1 }), 0)).toBe("reject, minor: it votes for an invalid payload");
  // A child may have come by way of an optimistic peer.
  expect(await judge("beacon_block", chain.grow(block, 13).ssz)).toMatch(/^ignore/);
});

test("a range has the head's envelope only while the head is full", async () => {
  const chain = await startChain({ config: { ...GLOAS, SUBNETS_PER_NODE: 64 } });
  const tip = chain.grow(chain.genesis, 10);
  setSlot(12);
  await using node = await startNode(chain);
  await using peer = await (await startPeer(chain, tip)).connect(node);
  await node.until("the head's envelope", () => node.chain.hasEnvelope(tip.root));
  const { requests } = peer.network;
  const served = async () =>
    (await requests.envelopesByRange(peer.remote, { firstSlot: 8, lastSlot: 12 })).items.map(({ slot }) => slot);
  expect(await served()).toEqual([8, 9, 10]);

  const against = dutyFor(tip, 11, { index: 0 });
  await peer.publish("beacon_attestation", attestation(against, 0), against.subnet);
  await node.until("the head to be empty", () => node.chain.headPayload() === "empty");
  expect(await served()).toEqual([8, 9]);
  expect((await requests.envelopesByRoot(peer.remote, [tip])).items).toHaveLength(1);
});

test("by default it keeps final blocks for as long as Gloas asks, and all that is not final besides", async () => {
  // One epoch by Gloas's formula, and thousands by the earlier one.
  const churn = { MIN_VALIDATOR_WITHDRAWABILITY_DELAY: 1, CHURN_LIMIT_QUOTIENT_GLOAS: 1, CHURN_LIMIT_QUOTIENT: 8192 };
  const chain = await startChain({ config: { ...GLOAS, ...churn } });
  const tip = chain.grow(chain.genesis, 50);
  setSlot(50);
  await using node = await startNode(chain);
  await using peer = await (await startPeer(chain, tip)).connect(node);
  await node.reaches(tip);
  const firstSlot = finalityOf(tip).block.slot - 8;
  await node.report(({ earliestSlot }) => earliestSlot === firstSlot);
  const { items: served } = await peer.network.requests.envelopesByRange(peer.remote, { firstSlot, lastSlot: 49 });
  expect(served).toHaveLength(50 - firstSlot);
});

test("from a Gloas checkpoint it backfills payloads past a forger, and serves those that the chain built on", async () => {
  const chain = await startChain({
    config: GLOAS,
    scenario: { ...withholding(12, 26), latePayloads: [{ slot: 14 }, { slot: 41 }] },
  });
  const blobs = withBlobs(chain.grow(chain.genesis, 10));
  const tip = chain.grow(blobs, 44);
  setSlot(45);
  const checkpointState = join(scratchDir(), "state.ssz");
  writeFileSync(checkpointState, blockAt(tip, 16).post.serialize());
  const history = { genesisBackfill: true, rateLimited: false, reconstruct: null };
  await using node = await startNode(chain, { flags: { checkpointState }, options: { history } });
  const forged = alteredEnvelope(blockAt(tip, 11), ({ payload }) => payload.gasUsed++, { signer: null });
  await using forger = await startPeer(chain, tip, {
    lies: ({ envelope }) => ({ envelope: (root) => (root === forged.root ? forged : envelope(root)) }),
  });
  // This one has no ranges, so it is asked only for what the forger spoils.
  await using honest = await startPeer(chain, tip, {
    lies: ({ status }) => ({ status: () => ({ ...status(), earliestAvailableSlot: 45 }) }),
  });
  await honest.connect(node);
  await forger.connect(node);
  await node.says(/backfill is complete: the oldest block is at slot 0/);
  expect(node.penalties(forger)).toContainEqual(expect.stringMatching(/^severe: the envelope for slot 11 has a bad/));
  expect(node.penalties(honest)).toEqual([]);
  await node.until("the head's envelope", () => node.chain.hasEnvelope(tip.root));

  const full = [...ancestry(tip)].reverse().filter(({ slot }) => slot >= 8 && ![12, 14, 26, 41].includes(slot));
  await using asker = await (await startPeer(chain, chain.genesis)).connect(node);
  const { requests } = asker.network;
  expect(asker.remote.status.earliestAvailableSlot).toBe(0);
  const { items: served } = await requests.envelopesByRange(asker.remote, { firstSlot: 0, lastSlot: 43 });
  expect(served.map(({ ssz }) => toHex(ssz))).toEqual(full.slice(0, -1).map(({ envelope }) => toHex(envelope.ssz)));
  const blocks = [9, 12, 40].map((slot) => blockAt(tip, slot));
  expect((await requests.envelopesByRoot(asker.remote, blocks)).items.map(({ slot }) => slot)).toEqual([9, 40]);
  const range = { firstSlot: 8, lastSlot: 15 };
  const columns = await requests.sidecarsByRange(asker.remote, "data_column", range, [...asker.remote.columns]);
  expect(columns.items).toHaveLength(4);
  const where = { blockRoot: { in: full.map(({ root }) => fromHex(root)) } };
  await node.until("every payload", async () => (await node.db.executionPayload.count({ where })) === full.length);
});

test("a proposer's failing block is only refused, and it takes an epoch of the network building on one to stop the node", async () => {
  const chain = await startChain({ config: GLOAS, scenario: { withheldPayloads: { rate: 1, slots: [] } } });
  const tip = chain.grow(chain.genesis, 10, { firstSlot: 8 });
  const byOtherRules = (block, fill = 1) => altered(block, (message) => message.stateRoot.fill(fill));
  setSlot(10);
  await using node = await startNode(chain);
  const usurped = altered(tip, (message) =>
    Object.assign(message, { proposerIndex: (message.proposerIndex + 1) % 32 }),
  );
  await using bad = await startPeer(chain, usurped);
  await bad.dial(node);
  expect(await node.punishes(bad)).toMatch(/^fatal: the block at slot 10/);

  await using excused = await startPeer(chain, byOtherRules(tip));
  await excused.dial(node);
  await node.says(/^the block at slot 10 has a wrong state root.* its proposer signed it.* spec v1\.7\.0-beta\.4/);
  // However long the head stands still, one proposer is not enough. Its second block is not even excused.
  setSlot(22);
  await using far = await startPeer(chain, { ...excused.tip, slot: 18 });
  await far.dial(node);
  await node.says(/^syncing from slot 9/);
  await node.until("the block to be asked for again", () => far.ranges.length > 1);
  await using repeater = await startPeer(chain, byOtherRules(tip, 2));
  await repeater.dial(node);
  expect(await node.punishes(repeater)).toMatch(/^fatal: the block at slot 10/);

  const good = chain.grow(tip.parent, 11, { firstSlot: 11 });
  const [first, ...rest] = [...ancestry(chain.grow(good, 22))].filter(({ slot }) => slot > 11).reverse();
  const buildOn = (parent, block) => ({
    ...altered(block, (message) => Object.assign(message, { parentRoot: fromHex(parent.root) })),
    parent,
  });
  await using upgraded = await startPeer(chain, rest.reduce(buildOn, byOtherRules(first)));
  await upgraded.dial(node);
  await node.reaches(good);
  await node.says(/^the block at slot 12 has a wrong state root/);
  expect(node.lines.filter((line) => line.startsWith("Importing has stopped"))).toEqual([]);
  setSlot(30);
  await node.says(/^Importing has stopped: the block at slot 12 has a wrong state root.* spec v1\.7\.0-beta\.4/);
  expect([excused, upgraded].flatMap(node.penalties)).toEqual([]);
});
