import { writeChainFolder } from "../../node/devnet/chain-folder.ts";
import { devnetConfig } from "../../node/devnet/config.ts";
import { ETH, PERFECT_SCENARIO } from "../../node/devnet/scenario.ts";
import { loadServedChain } from "../live/served-chain.ts";
import { scratchDir } from "../support/scratch.ts";

/** Fulu and then Gloas, with missed slots and votes, reorgs, builders, withheld payloads and operations throughout. */
export async function writeSoakChain(seed, lastSlot) {
  const folder = scratchDir();
  const scenario = {
    ...PERFECT_SCENARIO,
    ...{ missedSlotRate: 0.04, missedVoteRate: 0.02, lateVoteRate: 0.03, wrongHeadRate: 0.02, missedSyncRate: 0.03 },
    orphanBranches: [{ slot: 45, every: 37, length: 1 }],
    withheldPayloads: { rate: 0.04, slots: [] },
    transactionBytesPerBlock: 300,
    compoundingShare: 0.2,
    operations: [
      { slot: 10, kind: "builderDeposit", builder: 0, amount: 500 * ETH },
      { slot: 11, every: 90, kind: "depositRequest", amount: 32 * ETH },
      { slot: 14, every: 50, kind: "topUpRequest", amount: ETH },
      { slot: 60, every: 200, kind: "voluntaryExit" },
      { slot: 70, every: 400, kind: "attesterSlashing" },
    ],
  };
  const config = devnetConfig({ SLOT_DURATION_MS: 1000, FULU_FORK_EPOCH: 0, GLOAS_FORK_EPOCH: 2 });
  await writeChainFolder(folder, { seed, validators: 48, genesisTime: 1_700_000_000, config, scenario }, lastSlot);

  const served = await loadServedChain(folder);
  /** The canonical blocks from genesis on, linked as a test peer takes them. */
  const canonical = [];
  for (const block of [...served.ancestry(served.blocks.at(-1))].reverse()) {
    const [post, envelope] = [served.stateAfter(block), served.envelopes.get(block.root)];
    canonical.push({ ...block, post, envelope, parent: canonical.at(-1) ?? null });
  }
  return { ...served, folder, genesisTime: served.genesis.genesisTime, canonical };
}
