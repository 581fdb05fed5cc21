import { join } from "node:path";
import { ssz } from "@lodestar/types";
import { expect, test } from "vitest";
import { BranchCache } from "../../node/chain/branch-cache.ts";
import { Chain } from "../../node/chain/chain.ts";
import { isPostGloas } from "../../node/consensus/state.ts";
import { processSlots } from "../../node/consensus/state-transition.ts";
import { demoOptions } from "../../node/devnet/demo.ts";
import { Devnet } from "../../node/devnet/devnet.ts";
import { blockRoot, reload } from "../../node/devnet/test-support.ts";
import { startBranch } from "../../node/facts/branch.ts";
import { NodeStore } from "../../node/store/node-store.ts";
import { at, chain, FORK_SLOT, options } from "../gloas/chain.ts";
import { inputOf } from "../support/pipeline.ts";
import { scratchDir } from "../support/scratch.ts";
import { unpackRelease } from "./release.ts";

/** Release 0.1.0 followed Gloas by earlier rules. */

// A node would drop a stored block that fails, and the demo would then make another, so its going on does not show this.
test("the Gloas snapshot, blocks and envelopes that 0.1.0 stored are all good by today's rules", async () => {
  const store = new NodeStore(join((await unpackRelease("0.1.0.tar.zst")).dataDir, "node"));
  const base = store.readSnapshot(demoOptions(0).config, store.manifest.base);
  const [restarted, { blocks }] = [new Chain(base, store), store];
  expect([isPostGloas(base.state), blocks.length > 16]).toEqual([true, true]);
  for (const { root } of blocks) {
    await restarted.importBlock(store.readBlock(restarted.config, root));
    if (!store.hasEnvelope(root)) continue;
    await restarted.importEnvelope(store.readEnvelope(restarted.config, root), { stored: true });
  }
  expect(restarted.head().root).toBe(blocks.at(-1).root);
});

const lastFulu = at(FORK_SLOT - 1);

/** The state at the fork's first slot as 0.1.0 saved it, with three fields in its bid. */
function upgradedByRelease() {
  const state = processSlots(lastFulu.post, FORK_SLOT);
  const { blockHash, gasLimit, executionRequestsRoot } = state.latestExecutionPayloadBid.toValue();
  const type = ssz.gloas.ExecutionPayloadBid;
  state.latestExecutionPayloadBid = type.toViewDU({
    ...type.defaultValue(),
    blockHash,
    gasLimit,
    executionRequestsRoot,
  });
  state.commit();
  return startBranch(reload(state));
}

test("its snapshot of the upgrade does as the base for the block of that slot", async () => {
  const store = new NodeStore(scratchDir());
  await store.restartAt(upgradedByRelease(), "index");
  const block = inputOf(at(FORK_SLOT));
  store.writeBlock(block);
  // The cache holds another state, as it does once the base's has left it.
  const cache = new BranchCache(startBranch(reload(chain.genesis)), store);
  expect(cache.get(block.root).state.hashTreeRoot()).toEqual(at(FORK_SLOT).post.hashTreeRoot());
});

test("a branch that misses the fork's first slot is replayed past that snapshot, and not from it", async () => {
  const store = new NodeStore(scratchDir());
  const base = startBranch(reload(chain.stateAt(FORK_SLOT - 2)));
  await store.restartAt(base, "index");
  await store.writeSnapshot(upgradedByRelease());
  const { produced: rival } = new Devnet(options).slots(lastFulu.post, FORK_SLOT + 1).next().value;
  for (const produced of [lastFulu, rival]) store.writeBlock(inputOf(produced));
  expect(new BranchCache(base, store).get(blockRoot(rival)).state.slot).toBe(FORK_SLOT + 1);
});
