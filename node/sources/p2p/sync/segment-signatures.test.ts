import { expect, it, vi } from "vitest";
import { devnetConfig } from "../../../devnet/config.ts";
import { PERFECT_SCENARIO } from "../../../devnet/scenario.ts";
import { blockBytes, generate, reload } from "../../../devnet/test-support.ts";
import { decodeBlockSsz } from "../../../encoding/block.ts";
import { Thread } from "../../../keys/thread.ts";
import { SegmentSignatures } from "./segment-signatures.ts";

// The sync committee changes at slot 64, and the fork at slot 72.
const config = devnetConfig({ ELECTRA_FORK_EPOCH: 0, FULU_FORK_EPOCH: 9 });
const devnet = generate({ seed: 3, validators: 64, genesisTime: 0, config, scenario: PERFECT_SCENARIO }, 74);
const states = new Map();

/** Goes through the blocks from slot 58 on, of which `damage` may change some. Returns those that are not vouched for. */
async function doubted(damage = () => {}) {
  const blocks = devnet.blocks.slice(57).map((produced) => decodeBlockSsz(produced.post.config, blockBytes(produced)));
  for (const { slot, parentRoot } of blocks)
    if (!states.has(parentRoot)) states.set(parentRoot, reload(devnet.stateAt(slot - 1)));
  damage((slot) => blocks.find((block) => block.slot === slot).signed);
  const signatures = new SegmentSignatures({ cachedStateAfter: (root) => states.get(root) });
  signatures.expect(blocks);
  const slots = [];
  for (const block of blocks) if (!(await signatures.areGood(block))) slots.push(block.slot);
  return slots;
}

it("verifies two epochs in one batch, across a change of the sync committee, and leaves out a fork's first block", async () => {
  using ask = vi.spyOn(Thread.prototype, "ask");
  expect(await doubted()).toEqual([72]);
  // A proposal, a RANDAO reveal, votes and a sync aggregate for each of the 14 blocks before the fork, and the 2 after.
  expect(ask.mock.calls.map(([{ sets }]) => sets.length / 4)).toEqual([14, 2]);
});

it.each([
  ["proposer's signature", (signed) => signed.signature.set(signed.message.body.randaoReveal)],
  ["vote", ({ message: { body } }) => body.attestations[0].signature.set(body.randaoReveal)],
  ["sync aggregate", ({ message: { body } }) => body.syncAggregate.syncCommitteeSignature.set(body.randaoReveal)],
  ["committee", ({ message: { body } }) => body.attestations[0].committeeBits.set(3, true)],
])("vouches for no block of a segment with a bad %s", async (_, change) => {
  expect(await doubted((at) => change(at(74)))).toEqual([72, 73, 74]);
});
