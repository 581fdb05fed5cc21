import { BitArray } from "@chainsafe/ssz";
import { BUILDER_INDEX_SELF_BUILD, MAX_COMMITTEES_PER_SLOT, SLOTS_PER_EPOCH } from "@lodestar/params";
import { ssz } from "@lodestar/types";
import fc from "fast-check";
import { expect, test } from "vitest";
import { toHex } from "../../core/bytes.ts";
import { devnetConfig } from "../devnet/config.ts";
import { ETH, PERFECT_SCENARIO } from "../devnet/scenario.ts";
import { blockBytes, generate, verify } from "../devnet/test-support.ts";
import { attestationData } from "../devnet/votes.ts";
import { processSlots, stateTransition } from "./state-transition.ts";

/** Its payment stays pending through the next epoch. */
const WITHHELD = 35;

const chainOf = (lastSlot, scenario = {}, forks = { FULU_FORK_EPOCH: 0, GLOAS_FORK_EPOCH: 1 }) =>
  generate(
    {
      ...{ seed: 2, validators: 32, genesisTime: 0, config: devnetConfig(forks) },
      scenario: {
        ...PERFECT_SCENARIO,
        withheldPayloads: { rate: 0, slots: [WITHHELD] },
        ...scenario,
        operations: [
          { slot: 2, kind: "builderDeposit", builder: 0, amount: 100 * ETH },
          ...(scenario.operations ?? []),
        ],
      },
    },
    lastSlot,
  );
const chain = chainOf(42);
const rootOf = (state) => toHex(state.hashTreeRoot());
const paymentOf = (state, slot) =>
  state.builderPendingPayments.get(slot - (state.epochCtx.epoch - 1) * SLOTS_PER_EPOCH);

/** A copy of the block, and its parent's state at the block's slot. Both may be changed. */
function caseAt(slot) {
  const produced = chain.blocks.find(({ post }) => post.slot === slot);
  const signed = ssz.gloas.SignedBeaconBlock.deserialize(blockBytes(produced));
  return { signed, pre: processSlots(chain.stateAt(slot - 1), slot) };
}

test("the upgrade makes a self-built bid of the last block, whether or not a call stops there", () => {
  const { block, post } = chain.blocks.find(({ post }) => post.slot === 5);
  const { parentHash, blockHash, prevRandao, gasLimit } = block.message.body.executionPayload;
  const upgraded = processSlots(post, 8);
  expect(ssz.gloas.ExecutionPayloadBid.toJson(upgraded.latestExecutionPayloadBid.toValue())).toEqual(
    ssz.gloas.ExecutionPayloadBid.toJson({
      ...ssz.gloas.ExecutionPayloadBid.defaultValue(),
      ...{ parentBlockHash: parentHash, blockHash, prevRandao, gasLimit: BigInt(gasLimit) },
      ...{ slot: 5, parentBlockRoot: block.message.parentRoot, builderIndex: BUILDER_INDEX_SELF_BUILD },
      executionRequestsRoot: ssz.gloas.ExecutionRequests.hashTreeRoot(ssz.gloas.ExecutionRequests.defaultValue()),
    }),
  );
  expect(rootOf(processSlots(post, 18))).toBe(rootOf(processSlots(upgraded, 18)));
});

test("a chain can go from phase0 to Gloas in one step, and miss the slot", () => {
  const sudden = chainOf(10, { missedSlots: [8] }, { ALTAIR_FORK_EPOCH: 1, GLOAS_FORK_EPOCH: 1 });
  expect(processSlots(sudden.stateAt(7), 8).latestExecutionPayloadBid.slot).toBe(7);
  verify(sudden);
});

test("the parent's slot is its header's, whatever the cached bid says", () => {
  const { pre, signed } = caseAt(WITHHELD - 1);
  pre.latestExecutionPayloadBid.slot = 0;
  pre.commit();
  expect(rootOf(stateTransition(pre, signed))).toBe(toHex(signed.message.stateRoot));
});

test("a bid for its own parent payload is invalid, a self-built one too", () => {
  const { pre, signed } = caseAt(10);
  const bid = signed.message.body.signedExecutionPayloadBid.message;
  expect(bid.builderIndex).toBe(BUILDER_INDEX_SELF_BUILD);
  bid.blockHash = bid.parentBlockHash;
  expect(() => stateTransition(pre, signed)).toThrow("the bid's block hash is its parent block hash");
});

test("an attester weighs on a payment once, if its first vote to earn a flag is for that slot's block", () => {
  const vote = fc.record({ members: fc.integer({ min: 1, max: 15 }), head: fc.boolean(), target: fc.boolean() });
  const flags = fc.array(fc.constantFrom(0, 0, 1, 3), { minLength: 4, maxLength: 4 });
  // In time for every flag, for all but the head's, for the target's alone, and in the next epoch.
  const delay = fc.constantFrom(1, 2, 3, 6);
  fc.assert(
    fc.property(fc.array(vote, { maxLength: 5 }), flags, delay, (votes, flags, delay) => {
      const { pre, signed } = caseAt(WITHHELD + delay);
      const committee = pre.epochCtx.getBeaconCommittee(WITHHELD, 0);
      const participation = new Array(pre.validators.length).fill(0);
      for (const [seat, attester] of committee.entries()) participation[attester] = flags[seat];
      pre[pre.slot < 40 ? "currentEpochParticipation" : "previousEpochParticipation"] =
        ssz.gloas.EpochParticipation.toViewDU(participation);
      pre.commit();
      const honest = attestationData(pre, WITHHELD, WITHHELD);
      const hasSeat = (members, seat) => Boolean((members >> seat) & 1);
      signed.message.body.attestations = votes.map(({ members, head, target }) => ({
        aggregationBits: BitArray.fromBoolArray(flags.map((_, seat) => hasSeat(members, seat))),
        committeeBits: BitArray.fromSingleBit(MAX_COMMITTEES_PER_SLOT, 0),
        signature: new Uint8Array(96),
        data: {
          ...honest,
          beaconBlockRoot: head ? honest.beaconBlockRoot : new Uint8Array(32),
          target: target ? honest.target : { ...honest.target, root: new Uint8Array(32) },
        },
      }));

      const firstVoteOf = (seat) =>
        votes.find(({ members, target }) => hasSeat(members, seat) && (target || delay <= 2));
      const counted = flags.filter((had, seat) => had === 0 && firstVoteOf(seat)?.head).length;
      const { weight } = paymentOf(pre, WITHHELD);
      expect(paymentOf(stateTransition(pre, signed), WITHHELD).weight).toBe(weight + counted * 32 * ETH);
    }),
    { seed: 4, numRuns: 150 },
  );
});

test("a slashing drops the payment of the very block that carries it, and nobody else's", () => {
  const slot = WITHHELD + 1;
  const { proposerIndex } = caseAt(slot).signed.message;
  const { stateAt } = chainOf(slot, { operations: [{ slot, kind: "attesterSlashing", validator: proposerIndex }] });
  const areOwed = (state) => [WITHHELD, slot].map((bidSlot) => paymentOf(state, bidSlot).withdrawal.amount > 0);
  expect([chain.stateAt(slot), stateAt(slot)].map(areOwed)).toEqual([
    [true, true],
    [true, false],
  ]);
});

test("a payment from two epochs back is queued once, and the state that is given stays as it was", () => {
  const missedSlots = Array.from({ length: 14 }, (_, offset) => 34 + offset);
  const { blocks, stateAt } = chainOf(48, { missedSlots });
  const parent = processSlots(stateAt(33), 48);
  const before = rootOf(parent);
  const post = stateTransition(parent, blocks.at(-1).block);
  expect(post.builders.get(0).balance).toBe(parent.builders.get(0).balance - parent.latestExecutionPayloadBid.value);
  expect([parent.latestExecutionPayloadBid.value > 0, rootOf(parent)]).toEqual([true, before]);
});
