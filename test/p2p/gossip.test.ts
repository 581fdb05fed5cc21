import { BitArray } from "@chainsafe/ssz";
import { ssz } from "@lodestar/types";
import { compressSync } from "snappy";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { fromHex } from "../../core/bytes.ts";
import { registry } from "../../core/metrics.ts";
import { Random } from "../../node/devnet/random.ts";
import { attesterSlashing, blsChange, proposerSlashing, voluntaryExit } from "../../node/devnet/signed-operations.ts";
import { altered, forged, keys, setSlot, startChain } from "./chain.ts";
import { aggregate, attestation, dutyFor, judgeAt, verdicts } from "./messages.ts";
import { startNode } from "./test-node.ts";
import { startPeer } from "./test-peer.ts";

describe.each([
  ["capella", { CAPELLA_FORK_EPOCH: 0 }, ssz.phase0],
  ["fulu", { FULU_FORK_EPOCH: 0 }, ssz.electra],
])("in %s", (fork, forks, types) => {
  let chain;
  let node;
  let tip;
  let listener;

  beforeAll(async () => {
    // Every subnet, so that no vote depends on the node's id.
    chain = await startChain({ config: { ...forks, SUBNETS_PER_NODE: 64 }, scenario: { blsCredentialShare: 1 } });
    tip = chain.grow(chain.genesis, 25);
    setSlot(25);
    node = await startNode(chain);
    listener = await (await startPeer(chain, tip)).connect(node);
    await node.reaches(tip);
  });
  afterAll(() => Promise.all([node, listener].map((running) => running[Symbol.asyncDispose]())));

  const judge = (...message) => judgeAt({ chain, node, tip }, ...message);

  test("blocks: only the first valid one is passed on", async () => {
    await listener.listen("beacon_block");
    const next = chain.grow(tip, 26);
    const block = (candidate, options) => judge("beacon_block", candidate.ssz, options);
    const regraffitied = (byte) => altered(next, ({ body }) => body.graffiti.fill(byte), { isValid: true });
    expect(await block(regraffitied(1))).toBe("ignore");
    setSlot(26);
    expect(await judge("beacon_block", Uint8Array.of(9, 9, 9), { raw: true })).toMatch(
      /^reject, severe: its snappy data/,
    );
    expect(await judge("beacon_block", new Uint8Array(11 * 2 ** 20))).toMatch(
      /^reject, severe: .* over the topic's limit/,
    );
    expect(await block(forged(next))).toBe("reject, severe: its proposer signature is bad");
    const wrongProposer = altered(next, (message) =>
      Object.assign(message, { proposerIndex: (message.proposerIndex + 1) % 32 }),
    );
    expect(await block(wrongProposer)).toBe("reject, severe: it is not by its slot's proposer");
    expect(await block(altered(next, ({ body }) => body.executionPayload.timestamp++))).toBe(
      "reject, severe: its payload's time is wrong",
    );
    expect(await block(next)).toBe("accept");
    expect(await block(regraffitied(2))).toBe("ignore");
    tip = next;
    await node.reaches(tip);
    await node.until("the block to be passed on", () => listener.heard.length > 0);
    expect(listener.heard.map(({ data }) => Buffer.from(data))).toEqual([compressSync(next.ssz)]);
  });

  test("attestations", async () => {
    const duty = dutyFor(tip, 26);
    const vote = (bytes, subnet = duty.subnet) => judge("beacon_attestation", bytes, { subnet });
    expect(await vote(attestation(duty, 0), 40)).toBe("reject, severe: it is on the wrong subnet");
    expect(await vote(attestation(duty, 0, { signature: tip.signed.signature }))).toBe(
      "reject, severe: a signature is bad",
    );
    const stranger = { attesterIndex: 99, aggregationBits: BitArray.fromBoolArray(duty.committee.map(() => true)) };
    expect(await vote(attestation(duty, 0, stranger))).toMatch(/^reject, severe: it is not the vote of one member/);
    expect(await vote(attestation(dutyFor(tip, 26, { target: { epoch: 3, root: fromHex(tip.root) } }), 0))).toMatch(
      /^reject, .* not an ancestor/,
    );
    expect(await vote(attestation(dutyFor(tip, 27), 0), 3)).toBe("ignore");
    expect(await vote(attestation(dutyFor(tip, 26, { beaconBlockRoot: new Uint8Array(32) }), 0))).toBe("ignore");
    expect(await vote(attestation(duty, 0))).toBe("accept");
    expect(await vote(attestation(dutyFor(tip.parent, 26), 0))).toBe("ignore");
  });

  test("aggregates", async () => {
    const duty = dutyFor(tip, 26);
    const { committee } = duty;
    const send = (...parts) => judge("beacon_aggregate_and_proof", aggregate(duty, ...parts));
    expect(
      await send(
        [0],
        [...Array(32).keys()].find((index) => !committee.includes(index)),
      ),
    ).toMatch(/^reject, .* not in the committee/);
    expect(await send([0], committee[0], { signature: tip.signed.signature })).toBe(
      "reject, severe: a signature is bad",
    );
    expect(await send([0], committee[0], { aggregationBits: BitArray.fromSingleBit(9, 0) })).toMatch(
      /^reject, .* bits do not match/,
    );
    expect(await send([0, 1], committee[0])).toBe("accept");
    expect(await send([1], committee[1])).toBe("ignore");
    expect(await send([0, 1, 2], committee[0])).toBe("ignore");
    expect(await send([0, 1, 2], committee[1])).toBe("accept");
  });

  test("a vote for an unknown block fetches it, and votes alone then move the head to it", async () => {
    const [ours, rival] = [
      chain.grow(tip, 27, { missedVoteRate: 1 }),
      chain.grow(tip, 28, { firstSlot: 28, missedVoteRate: 1 }),
    ];
    setSlot(29);
    expect(await judge("beacon_block", ours.ssz)).toBe("accept");
    expect(await judge("beacon_attestation", attestation(dutyFor(ours, 27), 0), { subnet: 3 })).toBe("accept");
    expect(await judge("beacon_attestation", attestation(dutyFor(ours, 27), 1), { subnet: 3 })).toBe("accept");
    expect(await judge("beacon_attestation", attestation(dutyFor(rival, 28), 0), { subnet: 4, served: rival })).toBe(
      "accept",
    );
    expect(node.chain.getBlock(rival.root)).toBeDefined();
    await node.reaches(ours);

    const duty = dutyFor(rival, 29);
    expect(await judge("beacon_aggregate_and_proof", aggregate(duty, [0, 1, 2], duty.committee[0]))).toBe("accept");
    expect(node.chain.head().root).toBe(ours.root);
    setSlot(30);
    tip = rival;
    await node.reaches(rival);
  });

  test("in a flood of bad votes the good ones get through, and only the flooder pays", async () => {
    await using flooder = await (await startPeer(chain, tip)).connect(node);
    await using honest = await (await startPeer(chain, tip)).connect(node);
    const duty = dutyFor(tip, 30);
    const bad = Array.from({ length: 300 }, (_, at) =>
      attestation(duty, at % 4, { signature: new Uint8Array(96).fill(at).fill(at >> 8, 90) }),
    );
    const good = duty.committee.map((_, position) => attestation(duty, position));
    const { accept } = await verdicts("beacon_attestation");
    const topic = honest.topicOf("beacon_attestation", duty.subnet);
    await node.until("subscriptions", () => flooder.joined(topic) && honest.joined(topic));
    const publish = (peer) => (bytes) => peer.publish("beacon_attestation", bytes, duty.subnet);
    await Promise.allSettled([...bad.map(publish(flooder)), ...good.map(publish(honest))]);
    await node.says(new RegExp(`disconnecting peer ${flooder.id}`));
    await node.until(
      "the good votes",
      async () => (await verdicts("beacon_attestation")).accept === accept + good.length,
    );
    expect(node.penalties(honest)).toEqual([]);
  });

  test("a peer that floods us with messages that are only ignored is sent away too", async () => {
    await using flooder = await (await startPeer(chain, tip)).connect(node);
    const future = Buffer.concat([tip.ssz, Buffer.alloc(9 * 2 ** 20)]);
    for (let count = 0; count < 32 && node.penalties(flooder).length === 0; count++) {
      future.writeUInt32LE(1000 + count, 100);
      await flooder.publish("beacon_block", future);
    }
    expect(await node.punishes(flooder)).toMatch(/^moderate: it floods us/);
  });

  test("a block by the wrong proposer costs its sender, also when its parent has to be fetched first", async () => {
    const parent = chain.grow(tip, 31);
    setSlot(32);
    const wrong = altered(chain.grow(parent, 32), (message) =>
      Object.assign(message, { proposerIndex: (message.proposerIndex + 1) % 32 }),
    );
    await using peer = await (await startPeer(chain, tip)).connect(node);
    peer.tip = parent;
    await peer.publish("beacon_block", wrong.ssz);
    expect(await node.punishes(peer)).toBe("severe: beacon_block: it is not by its slot's proposer");
    tip = parent;
  });

  test("an epoch's first block takes one epoch transition, for its validation and its import together", async () => {
    const transitions = async () => {
      const { values } = await registry.getSingleMetric("slotwatch_stage_duration_seconds").get();
      return values.find(({ metricName, labels }) => /count$/.test(metricName) && labels.stage === "epoch_transition")
        .value;
    };
    setSlot(33);
    const last = chain.grow(tip, 33, { firstSlot: 33 });
    expect(await judge("beacon_block", last.ssz)).toBe("accept");
    await node.reaches(last);
    // With the epoch's last slots missed, the node has no cause to run the transition ahead.
    const [next, before] = [chain.grow(last, 40, { firstSlot: 40 }), await transitions()];
    setSlot(40);
    expect(await judge("beacon_block", next.ssz)).toBe("accept");
    tip = next;
    await node.reaches(tip);
    expect(await transitions()).toBe(before + 1);
  });

  test("a frame with more topics than any peer can have is dropped whole", async () => {
    await using peer = await (await startPeer(chain, tip)).connect(node);
    const topic = peer.topicOf("voluntary_exit");
    await node.until("subscriptions", () => peer.joined(topic));
    const { gossip } = peer.network.host.services;
    const send = (count, byte) =>
      gossip.sendRpc(peer.remote.id, {
        subscriptions: Array(count).fill({ topic, subscribe: true }),
        messages: [{ topic, data: compressSync(Buffer.alloc(1, byte)) }],
      });
    const { reject = 0 } = await verdicts("voluntary_exit");
    send(1025, 1);
    send(1024, 2);
    await node.punishes(peer);
    expect((await verdicts("voluntary_exit")).reject).toBe(reject + 1);
  });

  test.each([
    ["voluntary_exit", voluntaryExit, ssz.phase0.SignedVoluntaryExit, (exit) => exit],
    ["proposer_slashing", proposerSlashing, ssz.phase0.ProposerSlashing, (slashing) => slashing.signedHeader2],
    ["attester_slashing", attesterSlashing, types.AttesterSlashing, (slashing) => slashing.attestation2],
    ["bls_to_execution_change", blsChange, ssz.capella.SignedBLSToExecutionChange, (change) => change],
  ])("%s", async (kind, make, type, signedPart) => {
    const operation = () =>
      make({ keys, random: new Random(5), config: chain.config, genesisValidators: 32 }, tip.post, 7);
    const [unsigned, repeated] = [operation(), operation()];
    signedPart(unsigned).signature = tip.signed.signature;
    signedPart(repeated).signature = tip.parent.signed.signature;
    expect(await judge(kind, type.serialize(unsigned)), fork).toMatch(/^reject, severe: .*signature/);
    expect(await judge(kind, type.serialize(operation()))).toBe("accept");
    expect(await judge(kind, type.serialize(repeated))).toBe("ignore");
  });
});
