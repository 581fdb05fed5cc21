import { expect, test } from "vitest";
import { fromHex } from "../../core/bytes.ts";
import { ETH } from "../../node/devnet/scenario.ts";
import { bidOf } from "../../node/encoding/block.ts";
import { allTopics } from "../../node/sources/p2p/gossip/topics.ts";
import { createValidators } from "../../node/sources/p2p/gossip/validators.ts";
import { Ignore, Reject } from "../../node/sources/p2p/gossip/verdict.ts";
import { WallClock } from "../../node/sources/wall-clock.ts";
import { runPipeline } from "../support/pipeline.ts";
import { ancestry, blockAt, setSlot, startChain } from "./chain.ts";
import { bidLike, preferencesFor } from "./gloas-messages.ts";

/** These go straight to a real node's validators, as a peer is not told why its message is ignored. */

const deposit = (slot, builder) => ({ slot, kind: "builderDeposit", builder, amount: 100 * ETH });
const operations = [deposit(2, 0), deposit(3, 1), deposit(30, 2)];
const chain = await startChain({ config: { FULU_FORK_EPOCH: 0, GLOAS_FORK_EPOCH: 1 }, scenario: { operations } });
const topics = [...allTopics(chain.config).values()];

/** Runs `check` with a node whose head is `tip`. It gets functions that sign a message, and resolve with the verdict. */
function withHead(tip, check) {
  return runPipeline(chain.genesis.post, async (node) => {
    for (const block of [...ancestry(tip)].reverse().slice(1)) {
      await node.importBlock(block);
      if (block.envelope) await node.importEnvelope(block.envelope);
    }
    const { validators } = createValidators({ node, chain: node.chain, clock: new WallClock(chain) });
    const judge = (kind, ssz) =>
      validators[kind]({ topic: topics.find((topic) => topic.kind === kind), ssz }).then(
        () => "accept",
        (error) => {
          if (error instanceof Ignore) return `ignore: ${error.reason}`;
          return error instanceof Reject ? `reject: ${error.message}` : Promise.reject(error);
        },
      );
    await check({
      preferences: (...made) => judge("proposer_preferences", preferencesFor(...made)),
      bid: (block, change) =>
        judge("execution_payload_bid", bidLike(block, { builderIndex: 0, value: 1000, ...change })),
    });
  });
}

test("preferences come from the slot's proposer, and a bid has to meet them and beat the best", () => {
  const tip = chain.grow(chain.genesis, 34);
  const block = chain.grow(tip, 35);
  const other = (block.signed.message.proposerIndex + 1) % 32;
  setSlot(34);
  return withHead(tip, async ({ preferences, bid }) => {
    expect(await bid(block)).toBe("ignore: its proposer's preferences are unknown");
    expect(await preferences(block, { validatorIndex: other })).toBe("reject: it is not by its slot's proposer");
    expect(await preferences(block, {}, { signer: other })).toBe("reject: its signature is bad");
    expect(await preferences(block, { dependentRoot: fromHex(blockAt(tip, 24).root) })).toMatch(/^reject: .* too late/);
    expect(await preferences(block)).toBe("accept");

    for (const [change, verdict] of [
      [{ executionPayment: 1n }, "reject: it promises a payment outside the protocol"],
      [{ gasLimit: bidOf(block).gasLimit + 1n }, "ignore: its gas limit is not as wished"],
      [{ feeRecipient: new Uint8Array(20) }, "ignore: it pays another address"],
      [{ parentBlockHash: new Uint8Array(32) }, "ignore: it does not go with our head"],
      [{}, "accept"],
      [{ value: 2000 }, "ignore: it is not the first of its kind"],
      [{ value: 1005, builderIndex: 1 }, "ignore: it does not beat the best"],
    ]) {
      expect(await bid(block, change)).toBe(verdict);
    }
  });
});

test("before the fork, preferences for its first epoch depend on the genesis block and are signed for Gloas", () => {
  const tip = chain.grow(chain.genesis, 4);
  const block = chain.grow(tip, 9);
  setSlot(4);
  return withHead(tip, async ({ preferences }) => {
    expect(await preferences(block, { proposalSlot: 7 })).toBe("ignore: it is on another fork's topic");
    expect(await preferences(block, { dependentRoot: new Uint8Array(32) })).toBe("ignore: it is for another branch");
    expect(await preferences(block, { dependentRoot: fromHex(blockAt(tip, 1).root) })).toMatch(/^reject: .* too late/);
    expect(await preferences(block, {}, { forkSlot: tip.slot })).toBe("reject: its signature is bad");
    expect(await preferences(block)).toBe("accept");
  });
});

test("preferences are late once their slot and the clocks' disparity have begun, and one set counts for a slot", () => {
  const tip = chain.grow(chain.genesis, 9);
  const block = chain.grow(tip, 10);
  return withHead(tip, async ({ preferences }) => {
    setSlot(10.5);
    expect(await preferences(block)).toBe("ignore: its slot has passed");
    setSlot(10.2);
    expect(await preferences(block)).toBe("accept");
    expect(await preferences(block, { targetGasLimit: 1n })).toBe("ignore: it is not the first of its kind");
  });
});

test("a builder is judged on the parent's state at the bid's slot, and its funds come last", () => {
  // Builders become active with the first finality, which the transition into this block's epoch brings.
  const tip = chain.grow(chain.genesis, 31);
  const block = chain.grow(tip, 32);
  expect([tip, block].map(({ post }) => post.finalizedCheckpoint.epoch)).toEqual([0, 2]);
  setSlot(31);
  return withHead(tip, async ({ preferences, bid }) => {
    const value = 200 * ETH;
    expect(await bid(block, { blockHash: bidOf(block).parentBlockHash })).toMatch(/^reject: its block hash is its/);
    expect(await preferences(block)).toBe("accept");
    expect(await bid(block, { value, builderIndex: 3 })).toBe("reject: there is no such builder");
    expect(await bid(block, { value, builderIndex: 2 })).toBe("reject: its builder is not active");
    expect(await bid(block, { value, prevRandao: new Uint8Array(32) })).toBe("reject: its RANDAO mix is wrong");
    expect(await bid(block, { value })).toBe("ignore: its builder cannot pay it");
    expect(await bid(block)).toBe("accept");
  });
});

test("a bid is ignored on a payload that has its builder's exit, and not if it passes that payload over", () => {
  const scenario = { operations: [...operations, { slot: 34, kind: "builderExit", builder: 0 }] };
  const tip = chain.grow(chain.genesis, 34, scenario);
  const block = chain.grow(tip, 35, scenario);
  setSlot(34);
  return withHead(tip, async ({ preferences, bid }) => {
    expect(await preferences(block)).toBe("accept");
    expect(await bid(block)).toBe("ignore: its builder may exit before it counts");
    expect(await bid(block, { builderIndex: 1 })).toBe("accept");
    expect(await bid(block, { parentBlockHash: bidOf(tip).parentBlockHash })).toBe("accept");
  });
});

test("a bid past its parent's proposer lookahead is ignored", () => {
  const tip = chain.grow(chain.genesis, 34);
  const [within, past] = [47, 48].map((slot) => chain.grow(tip, slot, { firstSlot: slot }));
  setSlot(46.5);
  return withHead(tip, async ({ preferences, bid }) => {
    expect([await preferences(within), await preferences(past)]).toEqual(["accept", "accept"]);
    expect(await bid(within)).toBe("accept");
    expect(await bid(past)).toBe("ignore: its parent does not know its proposer yet");
  });
});
