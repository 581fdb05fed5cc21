import { writeChainFolder } from "../../node/devnet/chain-folder.ts";
import { devnetConfig } from "../../node/devnet/config.ts";
import { ETH, PERFECT_SCENARIO } from "../../node/devnet/scenario.ts";
import { generate } from "../../node/devnet/test-support.ts";
import { scratchDir } from "../support/scratch.ts";

export const FORK_SLOT = 16;
export const LAST_SLOT = 90;
export const [WITHHELD, LATE, ORPHAN] = [[19, 42, 57], 45, 52];

/** Gloas from epoch 2. Builders bid from epoch 4 on. In epoch 7 too few vote for a withheld payload to be paid for. */
export const options = {
  seed: 5,
  validators: 48,
  genesisTime: 1_700_000_000,
  config: devnetConfig({ SLOT_DURATION_MS: 1000, FULU_FORK_EPOCH: 0, GLOAS_FORK_EPOCH: 2 }),
  scenario: {
    ...PERFECT_SCENARIO,
    missedSlots: [23, 47],
    outages: [{ fromEpoch: 7, toEpoch: 7, share: 0.8 }],
    orphanBranches: [{ slot: ORPHAN, length: 1 }],
    withheldPayloads: { rate: 0, slots: WITHHELD },
    latePayloads: [{ slot: LATE }],
    transactionBytesPerBlock: 600,
    maxBlobsPerBlock: 2,
    // Chance must not take these blocks, and a slot with graffiti is never missed.
    graffiti: [56, 57, 58].map((slot) => ({ slot, bytes: Buffer.from("kept") })),
    operations: [
      { slot: 10, kind: "builderDeposit", builder: 0, amount: 100 * ETH },
      { slot: 11, kind: "depositRequest", amount: 32 * ETH },
      { slot: 12, kind: "builderDeposit", builder: 1, amount: 3 * ETH },
      { slot: 18, kind: "builderDeposit", builder: 2, amount: 50 * ETH },
      // Its payload is withheld, so it is lost.
      { slot: 19, kind: "exitRequest", validator: 6 },
      { slot: 20, kind: "builderExit", builder: 2 },
      // The next slot is missed, and the one after is in the next epoch.
      { slot: 22, kind: "switchToCompounding", validator: 3 },
      { slot: 25, kind: "exitRequest", validator: 5 },
      { slot: 26, kind: "attesterSlashing", validator: 5 },
      { slot: 27, kind: "consolidation", validator: 4, target: 3 },
      { slot: 35, kind: "builderExit", builder: 1 },
      { slot: 70, kind: "builderDeposit", builder: 3, amount: 7 * ETH },
    ],
  },
};

export const chain = generate(options, LAST_SLOT);
export const at = (slot) => chain.blocks.find(({ post }) => post.slot === slot);
export const bidAt = (slot) => at(slot).block.message.body.signedExecutionPayloadBid.message;

export async function writeFolder(lastSlot = LAST_SLOT) {
  const folder = scratchDir();
  await writeChainFolder(folder, options, lastSlot);
  return folder;
}
